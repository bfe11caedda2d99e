import pytest

from kermack.data import read_cases
from kermack.errors import DataError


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
    assert "--cumulative" in cases.warnings[-1]


def test_outbreaks(public_data):
    ebola = read_cases(public_data / "outbreaks/ebola_2014.csv", column="Total_Cases")
    assert (ebola.interval, ebola.cumulative, ebola.values[-1]) == ("irregular", True, 2615)
    school = read_cases(public_data / "outbreaks/boarding_school_1978.csv")
    assert (school.columns, len(school.dates)) == (("in_bed", "convalescent"), 14)
    assert len(read_cases(public_data / "outbreaks/Flu2009_incidence.csv").values) == 32


@pytest.mark.parametrize(
    ("file", "reason"),
    [
        ("jhu_confirmed.csv", "across"),
        ("ms_hoje_painel.xlsx", "spreadsheet"),
        ("tabnet_aids_pe_2023.csv", "across"),
        ("tabnet_dengue_brasil_2025.csv", "Semana 01"),
        ("tabnet_dengue_mg_2019.csv", "across"),
        ("tabnet_sih_uf_mes.csv", "across"),
    ],
)
def test_other_forms_are_refused(public_data, file, reason):
    with pytest.raises(DataError, match=reason):
        read_cases(public_data / "surveillance" / file)
