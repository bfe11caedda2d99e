"""A random series, written in a random combination of forms, reads back the same."""

import csv
import datetime as dt
import gzip
import io
import math
import random
import zipfile

import openpyxl
import pytest

from kermack.data import read_cases

MESES = ["Jan", "Fev", "Mar", "Abr", "Mai", "Jun", "Jul", "Ago", "Set", "Out", "Nov", "Dez"]
MONTHS = ["Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec"]


def epi_week(sunday):
    """A week belongs to the year of its Wednesday."""
    wednesday = sunday + dt.timedelta(3)
    return wednesday.year, (wednesday.timetuple().tm_yday + 6) // 7


TIMES = {
    "day": [
        ("date", str),
        ("Data", lambda d: f"{d:%d/%m/%Y}"),
        ("Date", lambda d: f"{d.month}/{d.day}/{d:%y}"),
        ("date", lambda d: f"{d}T00:00:00Z"),
        ("DATA", lambda d: f"{d.day} {MESES[d.month - 1]} {d.year}"),
        ("date", lambda d: f"{MONTHS[d.month - 1]} {d.day}, {d.year}"),
        ("data", lambda d: str((d - dt.date(1899, 12, 30)).days)),
    ],
    "epi": [
        ("data", lambda d: f"{d:%d/%m/%Y}"),
        ("SE", lambda d: "{}{:02}".format(*epi_week(d))),
        ("Semana", lambda d: "SE {1:02}/{0}".format(*epi_week(d))),
    ],
    "iso": [("week", lambda d: "{}-W{:02}".format(*d.isocalendar()))],
    "month": [
        ("Mês", lambda d: f"{d.year}/{MESES[d.month - 1]}"),
        ("month", lambda d: f"{MONTHS[d.month - 1]} {d.year}"),
        ("month", lambda d: f"{d:%Y-%m}"),
    ],
    "year": [("Ano", lambda d: str(d.year))],
}
# How each writes a number, and what the whole numbers are divided by.
NUMBERS = [
    (str, 1),
    (lambda n: f"{n:,}", 1),
    (lambda n: f"{n:,}".replace(",", "."), 1),
    (lambda n: f"{n / 100:.2f}", 100),
    (lambda n: f"{n / 100:.2f}".replace(".", ","), 100),
]


def random_dates(rng, unit):
    count, year = rng.randint(15, 30), rng.randint(2015, 2025)
    if unit == "year":
        return [dt.date(year - count + step, 1, 1) for step in range(count)]
    if unit == "month":
        return [dt.date(year + step // 12, step % 12 + 1, 1) for step in range(5, 5 + count)]
    first = dt.date(year, rng.choice([2, 6, 11, 12]), rng.randint(1, 28))
    first -= dt.timedelta({"day": 0, "epi": first.isoweekday(), "iso": first.weekday()}[unit])
    return [first + dt.timedelta(step * (1 if unit == "day" else 7)) for step in range(count)]


def laid_out(rng, name, times, series, write):
    """Rows of cells, with dates down or across, and with or without totals, titles and notes."""
    order = list(range(len(times)))[:: rng.choice([1, -1])]
    if rng.random() < 0.5:
        series = series | {
            "TOTAL": [None if None in each else sum(each) for each in zip(*series.values(), strict=True)]
        }
    cells = {place: ["" if n is None else write(n) for n in values] for place, values in series.items()}
    if rng.random() < 0.35 and name != "data":
        rows = [["Estado", *(times[at] for at in order)]]
        rows += [[place, *(cells[place][at] for at in order)] for place in series]
    else:
        rows = [[name, rng.choice(["Estado", " ESTADO "]), rng.choice(["Casos novos", "casos_novos"])]]
        rows += [[times[at], place, cells[place][at]] for at in order for place in series]
    if rng.random() < 0.3:
        rows = [["", *row] for row in rows]
    if rng.random() < 0.3:
        rows.insert(rng.randint(2, len(rows)), [])
    titles = rng.choice([[], [["Notificações de dengue"], []], [["Secretaria de Saúde"], ["Boletim"]]])
    return [*titles, *rows, *rng.choice([[], [[], ["Fonte: vigilância epidemiológica"]]])]


def saved(rng, rows, folder):
    container = rng.choice(["csv", "csv", "csv", "csv.gz", "zip", "xlsx"])
    path = folder / f"série.{container}"
    if container == "xlsx":
        book = openpyxl.Workbook()
        for row in rows:
            book.active.append([int(cell) if cell.isdecimal() else cell or None for cell in row])
        book.save(path)
        return path
    text = io.StringIO()
    quoting = rng.choice([csv.QUOTE_MINIMAL, csv.QUOTE_ALL])
    ending = rng.choice(["\n", "\r\n", "\r"])
    csv.writer(text, delimiter=rng.choice(",;\t|"), lineterminator=ending, quoting=quoting).writerows(rows)
    content = text.getvalue().encode(rng.choice(["utf-8", "utf-8-sig", "utf-16", "cp1252"]))
    if container == "zip":
        with zipfile.ZipFile(path, "w") as archive:
            archive.writestr("casos.csv", content)
    else:
        path.write_bytes(gzip.compress(content) if container == "csv.gz" else content)
    return path


@pytest.mark.parametrize("seed", range(80))
def test_round_trip(tmp_path, seed):
    rng = random.Random(seed)
    unit = rng.choice(["day", "day", "epi", "epi", "iso", "month", "year"])
    dates = random_dates(rng, unit)
    series = {place: [rng.randrange(10 ** rng.randint(1, 5)) for _ in dates] for place in ("Ceará", "Piauí")}
    series["Ceará"][3] = 1_234_567  # Two thousands marks settle what one means.
    series["Ceará"][7] = series["Piauí"][7] = None
    name, write_time = rng.choice(TIMES[unit])
    write, divisor = rng.choice(NUMBERS)
    path = saved(rng, laid_out(rng, name, list(map(write_time, dates)), series, write), tmp_path)

    series["both"] = [None if None in pair else sum(pair) for pair in zip(*series.values(), strict=True)]
    places = read_cases(path, by="estado")
    assert list(places) == ["Ceará", "Piauí"]
    for place, cases in [
        *places.items(),
        ("Piauí", read_cases(path, where="piaui")),
        ("both", read_cases(path)),
    ]:
        assert list(cases.dates) == dates
        assert cases.interval == {"epi": "week", "iso": "week"}.get(unit, unit)
        expected = [math.nan if n is None else n / divisor for n in series[place]]
        assert list(cases.values) == pytest.approx(expected, rel=1e-14, nan_ok=True)


@pytest.mark.parametrize("seed", range(10))
def test_counts_and_their_running_totals_make_the_same_weeks(read, seed):
    rng = random.Random(seed)
    first = dt.date(2020, 12, rng.randint(1, 28))
    counts = {first + dt.timedelta(step): rng.randrange(50) for step in range(rng.randint(25, 60))}
    rows = [f"{day},{n},{sum(m for d, m in counts.items() if d <= day)}" for day, n in counts.items()]
    sundays = [day for day in counts if day.isoweekday() == 7 and day + dt.timedelta(6) in counts]
    expected = [sum(counts[sunday + dt.timedelta(step)] for step in range(7)) for sunday in sundays]
    for column in ("new", "cumulative"):
        cases = read(" / ".join(["date,new,cumulative", *rows]), column=column, per="week").new_counts()
        unknown = column == "cumulative" and sundays[0] == first
        assert list(cases.dates) == sundays
        assert cases.to_dict()["values"] == [None if unknown else expected[0], *expected[1:]]
