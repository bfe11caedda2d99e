import pytest

import kermack as km
from kermack.data import read_cases
from kermack.errors import InputError


@pytest.mark.parametrize(
    ("file", "column", "where", "count", "total", "interval"),
    [
        ("ms_arquivo_geral", "casosNovos", None, 96, 105_222, "day"),
        ("ms_arquivo_geral", "casosNovos", "estado=SP", 96, 32_187, "day"),
        ("ms_arquivo_geral_edited", "casosNovos", None, 86, 52_995, "day"),
        ("wcota_states_2020", "newCases", None, 311, 7_681_032, "day"),
        ("wcota_states_2020", "newCases", "state=CE", 291, 335_992, "day"),
        ("who_daily", "New_cases", "Country_code=NA", 104, 76, "day"),
        ("infodengue_fortaleza", "casos", None, 575, 271_916, "week"),
        ("tabnet_dengue_brasil_2025", None, None, 53, 1_663_284, "week"),
        ("tabnet_dengue_mg_2019", None, None, 52, 617_372, "week"),
        ("tabnet_dengue_mg_2019", None, "Belo Horizonte", 52, 140_031, "week"),
        ("tabnet_aids_pe_2023", None, None, 1, 1_645, "year"),
    ],
)
def test_totals(public_data, file, column, where, count, total, interval):
    cases = read_cases(public_data / "surveillance" / f"{file}.csv", column=column, where=where)
    assert (len(cases.values), cases.values.sum(), cases.interval) == (count, total, interval)
    assert cases.new_counts().values.sum() == total
    assert cases.new_counts().values.min() >= 0


@pytest.mark.parametrize(("where", "first"), [(None, 65_163), ("estado=SP", 15_943), ("Manaus", 522)])
def test_nation_states_and_cities(public_data, where, first):
    cases = read_cases(public_data / "surveillance/ms_hist_painel.csv", column="casosNovos", where=where)
    assert cases.values[0] == first


def test_states_and_cities_newest_first(public_data):
    cases = read_cases(public_data / "surveillance/brasilio_caso.csv", column="confirmed", where="state=AM")
    assert (len(cases.values), cases.values[-1]) == (41, 3833)
    assert (str(cases.dates[0]), str(cases.dates[-1])) == ("2020-03-13", "2020-04-26")
    assert cases.cumulative


def test_outbreaks(public_data):
    ebola = read_cases(public_data / "outbreaks/ebola_2014.csv", column="Total_Cases")
    assert (ebola.interval, ebola.cumulative, ebola.values[-1]) == ("irregular", True, 2615)
    school = read_cases(public_data / "outbreaks/boarding_school_1978.csv")
    assert (school.columns, len(school.dates)) == (("in_bed", "convalescent"), 14)
    assert len(read_cases(public_data / "outbreaks/Flu2009_incidence.csv").values) == 32


@pytest.mark.parametrize(
    ("file", "column", "first"),
    [
        ("infodengue_fortaleza", "casos", "2013-12-29"),
        ("tabnet_dengue_brasil_2025", None, "2024-12-29"),
        ("tabnet_dengue_mg_2019", None, "2018-12-30"),
    ],
)
def test_first_weeks(public_data, file, column, first):
    cases = read_cases(public_data / "surveillance" / f"{file}.csv", column=column)
    assert str(cases.dates[0]) == first
    assert "epidemiological weeks" in cases.summary


def test_workbook_of_one_day(public_data):
    cases = read_cases(public_data / "surveillance/ms_hoje_painel.xlsx", column="casosAcumulado")
    assert (cases.to_dict()["dates"], list(cases.values)) == (["2020-07-13"], [1_884_967])


@pytest.mark.parametrize(("country", "last"), [("Brazil", 33_339_815), ("Australia", 8_863_247)])
def test_dates_across(public_data, country, last):
    cases = read_cases(public_data / "surveillance/jhu_confirmed.csv", where=country)
    assert (len(cases.values), str(cases.dates[-1]), cases.values[-1]) == (909, "2022-07-18", last)


def test_months_across_with_decimal_commas(public_data):
    cases = read_cases(public_data / "surveillance/tabnet_sih_uf_mes.csv", where="Rondônia")
    assert (len(cases.values), cases.interval) == (152, "month")
    assert cases.values.sum() == pytest.approx(929_129_659.72, abs=0.001)


def test_one_value_is_too_little_to_fit(public_data):
    cases = read_cases(public_data / "surveillance/tabnet_aids_pe_2023.csv")
    with pytest.raises(InputError, match=r"at least|too few|too little"):
        km.fit(km.load("sir"), cases, estimate="beta,gamma")


def test_states_apart(public_data):
    surveillance = public_data / "surveillance"
    states = read_cases(surveillance / "wcota_states_2020.csv", column="newCases", by="state")
    assert (len(states), states["CE"].values.sum()) == (27, 335_992)
    mixed = read_cases(surveillance / "ms_hist_painel.csv", column="casosNovos", by="estado")
    assert mixed["SP"].values[0] == 15_943


def test_cities_apart_from_their_regions(public_data):
    cities = read_cases(
        public_data / "surveillance/tabnet_dengue_mg_2019.csv", by="Reg Saúde (CIR)/Municíp Res"
    )
    assert cities["Belo Horizonte"].values.sum() == 140_031
    assert "31002 Guaxupé" not in list(cities)
