import pandas as pd
import pytest

from pymc_dsge.data.reading import read_data
from pymc_dsge.errors import DataError

QUARTERS = pd.date_range("1998-04", periods=11, freq="QS")
MONTHS = pd.date_range("1999-09", periods=14, freq="MS")
YEARS = pd.date_range("1895", periods=8, freq="YS")


@pytest.fixture
def read(tmp_path):
    def read(dates, heading="date", /, **options):
        rows = [f"{date}\t{i % 3}.5" for i, date in enumerate(dates)]
        (tmp_path / "us.txt").write_text("\n".join([f"{heading}\ty", *rows]))
        return read_data(tmp_path / "us.txt", **options).index

    return read


@pytest.mark.parametrize(
    "form",
    [
        *["{y}Q{q}", "{y}q{q}", "{y}-Q{q}", "{y} Q{q}", "Q{q} {y}", "{q}Q{y}", "{d:%y}Q{q}", "{y}:{q}", "{y}:0{q}"],
        *["{y}-{q}", "{y}:{roman}", "{y}.{q}", "{y},{q}", "{y}{q}", "{y}0{q}", "{fraction}", "{excel}", "{matlab}"],
        *["{d:%Y-%m-%d}", "{d:%Y-%m-%dT%H:%M:%SZ}", "{d:%Y/%m/%d}", "{d:%Y%m%d}", "{d:%Y-%m}", "{d:%d.%m.%Y}"],
        *["{d:%d/%m/%Y}", "{d:%m/%d/%Y}", "{d:%m/%d/%y}", "{d:%m/%d/%Y} 12:00:00 AM"],
        *["{d:%d-%b-%Y}", "{d:%d%b%Y}", "{d:%b-%y}", "{d:%B %d, %Y}", "{d:%Y %b}"],
    ],
)
def test_quarters(read, form):
    def write(d):
        excel, roman = (d - pd.Timestamp("1899-12-30")).days, ["I", "II", "III", "IV"][d.quarter - 1]
        numbers = {"fraction": d.year + (d.quarter - 1) / 4, "excel": excel, "matlab": d.toordinal() + 366}
        return form.format(d=d, y=d.year, q=d.quarter, roman=roman, **numbers)

    assert list(read(map(write, QUARTERS))) == list(QUARTERS)


@pytest.mark.parametrize("form", ["%YM%m", "%Y:%m", "%Y.%m", "%Y%m", "%m/%Y", "%d/%m/%Y"])
def test_months(read, form):
    assert list(read(MONTHS.strftime(form))) == list(MONTHS)


def test_years_and_counted_periods(read):
    for heading, form in [("YEAR", "%Y"), ("", "%Y"), ("Variables ->", "%YY")]:
        assert list(read(YEARS.strftime(form), heading)) == list(YEARS)
    assert list(read(["1Q3", "1Q4", "2Q1"], "")) == [3, 4, 5]
    assert list(read([5, 6, 7], "t")) == [5, 6, 7]


def test_year_and_quarter_in_two_columns(read):
    dates = [f"{d.year if d.quarter == 1 or d == QUARTERS[0] else ''}\t{d.quarter}" for d in QUARTERS]
    assert list(read(dates, "Year\tQuarter")) == list(QUARTERS)


def test_a_series_named_like_a_period_is_not_taken_for_one(read):
    assert isinstance(read([0.3, 0.1, 0.4, 0.2], "t"), pd.RangeIndex)


def test_days_and_months_that_can_be_swapped(read):
    dates = ["01/07/1990", "01/07/1991", "01/07/1992"]
    with pytest.raises(DataError, match=r"line 2: .* 1990-07-01 or 1990-01-07. Pass date_format='%d/%m/%Y'"):
        read(dates)
    assert read(dates, date_format="%m/%d/%Y")[0] == pd.Timestamp("1990-01-07")


def test_gaps(read):
    ends = pd.date_range("1990", periods=9, freq="QE")
    with pytest.raises(DataError, match=r"line 4: .* gap"):
        read(ends.delete([2, 3]).date)
    assert list(read(ends.delete([2, 3]).date, fill_gaps=True)) == list(ends)
    assert list(read(QUARTERS.delete(4).strftime("%d/%m/%Y"), fill_gaps=True)) == list(QUARTERS)
    assert len(read(pd.bdate_range("2020-12-14", periods=15).delete(9).date)) == 14
    for dates in ([1, 2, 3, 5], ["1990Q1", "1990Q3"]):
        with pytest.raises(DataError, match="gap"):
            read(dates, "period")
    assert len(read(["1990Q1", "1990Q3", "1991Q1"], fill_gaps=True)) == 5


def test_a_start_dates_an_undated_file(read):
    for start, expected in [("1998Q2", QUARTERS), ("1999M9", MONTHS), (1895, YEARS)]:
        assert list(read([0] * len(expected), "r", start=start)) == list(expected)


def test_dates_under_any_heading(read):
    assert list(read(YEARS.year, "Rok", dates="rok")) == list(YEARS)
