"""Text files: each way of saving the same table gives the same numbers, or a message that says what is wrong."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pymc_dsge.data.observations import align
from pymc_dsge.data.reading import read_data
from pymc_dsge.errors import DataError, DSGEWarning

pytestmark = pytest.mark.filterwarnings("error::pymc_dsge.errors.DSGEWarning")

CLEAN = "date,gdp,inf\n1990Q1,5412.5,-0.25\n1990Q2,5386.75,\n1990Q3,5464,1.5\n1990Q4,5410.25,0.125\n"
EUROPEAN = CLEAN.replace(",", ";").replace(".", ",")
QUARTERS = pd.date_range("1990", periods=4, freq="QS", name="time", unit="ns")
EXPECTED = pd.DataFrame({"gdp": [5412.5, 5386.75, 5464, 5410.25], "inf": [-0.25, np.nan, 1.5, 0.125]}, QUARTERS)


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        (tmp_path / "us.csv").write_bytes(content.encode() if isinstance(content, str) else content)
        return read_data(tmp_path / "us.csv", **options)

    return read


def assert_clean(frame):
    pd.testing.assert_frame_equal(frame, EXPECTED, check_freq=False, check_exact=True)


SAME = {
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.replace(",", "\t").encode("utf-16"),
    "unmarked utf-16": CLEAN.encode("utf-16-be"),
    "latin-1 title": ("Données trimestrielles\n\n" + CLEAN).encode("latin-1"),
    "windows": CLEAN.replace("\n", "\r\n"),
    "old mac": CLEAN.replace("\n", "\r"),
    "decimal comma": EUROPEAN,
    "thousands points": EUROPEAN.replace(";5", ";5."),
    "thousands spaces": EUROPEAN.replace(";5", ";5\u00a0"),
    "thousands commas": CLEAN.replace(",", "|").replace("|5", "|5,"),
    "declared separator": "sep=;\n" + CLEAN.replace(",", ";"),
    "aligned with spaces": CLEAN.replace(",\n", ",NaN\n").replace(",", "  \t "),
    "stray spaces": CLEAN.replace(",", " , "),
    "quotes": '"' + CLEAN.replace(",", '","').replace("\n", '"\n"')[:-1],
    "trailing separators": CLEAN.replace("\n", ",\n") + ",,,\n",
    "empty rows": CLEAN.replace("\n", "\n\n,,\n"),
    "comments": "# Exported 2024\n" + CLEAN.replace("1990Q3", "% revised\n1990Q3"),
    "commented header": "# " + CLEAN,
    "group names, units and notes": ",National accounts,\n" + CLEAN.replace("inf\n", "inf\n,bn $,%\n") + "Source: BEA",
    "unnamed dates": CLEAN.removeprefix("date"),
    "typographic minus": CLEAN.replace("-", "−"),
    "exponents": CLEAN.replace("0.125", "1.25D-01").replace("5464", "5.464E+3"),
    **{f"missing as {mark}": CLEAN.replace(",\n", f",{mark}\n") for mark in ["NA", "#N/A", ".", "nan"]},
}


@pytest.mark.parametrize("content", SAME.values(), ids=SAME)
def test_other_spellings_of_a_file(read, content):
    assert_clean(read(content))


@pytest.mark.parametrize(
    ("content", "message", "remedy"),
    [
        (CLEAN.replace(",\n", ",-\n"), "line 3: '-' in column 'inf' is not a number", {"missing": ["-"]}),
        (CLEAN.replace(",\n", ",#DIV/0!\n"), "line 3: '#DIV/0!'", {"missing": "#DIV/0!"}),
        (CLEAN.replace(",\n", ",-Inf\n"), "line 3: '-Inf' in column 'inf' is infinite", {"missing": ["-Inf"]}),
        (CLEAN + "Total,21673.5,1.375\n", "line 6: 'Total' .* not a date", {"range": "1:5"}),
        (CLEAN.partition("\n")[2], "line 1: the numbers start here", {"names": ["date", "gdp", "inf"]}),
        ("DATE,GDPC1,CPI\n" + CLEAN, "lines 1 and 2 can both be", {"header": 2}),
        (CLEAN.replace("\n", ",1,2\n").replace("inf,1,2", "inf,x,x"), "2 columns named", {"columns": ["gdp", "inf"]}),
        ("\n".join(np.array(CLEAN.split())[[0, 4, 3, 2, 1]]), "line 3: '1990Q3' .* out of order", {"sort": True}),
    ],
)
def test_a_refusal_names_the_place_and_an_option_settles_it(read, content, message, remedy):
    with pytest.raises(DataError, match=message):
        read(content)
    assert_clean(read(content, **remedy))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (CLEAN.replace("1.5", "1,5"), "line 4 has 4 fields"),
        (CLEAN.replace(",1.5", ""), "line 4 has 2 fields"),
        (CLEAN.replace("1.5", '"1.5'), "line 4: a quotation mark"),
        (CLEAN.replace("1.5", '"1,500"'), "can be 1.5 or 1500"),
        (CLEAN.replace("1.5", "1.5²"), "not a number"),
        (CLEAN.replace("1.5", "1.5%"), "not a plain number"),
        (CLEAN.replace("1.5", "1e999"), "infinite"),
        (CLEAN.replace("1990Q2", "1990Q1"), "line 3: .* repeats the date of line 2"),
        (CLEAN.replace("1990Q2", ""), "line 3: '' in column 'date'"),
        (EUROPEAN.replace("1,5", "1.5"), "line 4: .* decimal mark"),
        ("y\nabout 1\n2\n3\n", "line 2 holds text"),
        ("y\n1\n2\n3\nabout 4\n", "line 5: 'about 4'"),
        ("y,r\n1,2\n3,4\n5,6\n7,8\n16,20\n", "line 6: .* sum of the rows above"),
        ("y,r\n1,2\n3,4\ninf,\n", "line 4: 'inf'"),
        ("y,r,\n1,5,2,\n3,4,\n", "line 2 has 4 fields"),
        ("y,r\n", "no rows of numbers"),
        ("", "empty"),
        (b"\x89PNG\r\n\x1a\n\x00" + bytes(range(1, 200)), "not a text file"),
        ("version https://git-lfs.github.com/spec/v1\n", "git lfs pull"),
    ],
)
def test_bad_files_are_refused(read, content, message):
    with pytest.raises(DataError, match=message):
        read(content)


def test_three_decimals_with_semicolons_are_ambiguous(read):
    content = "y;r\n1.250;2.500\n3.750;4.000\n"
    with pytest.raises(DataError, match=r"can be 1.25 or 1250. Pass decimal="):
        read(content)
    assert (read(content, decimal=".").y[0], read(content, decimal=",").y[0]) == (1.25, 1250)


def test_a_single_column_with_decimal_commas(read):
    assert read("y\n1,5\n2,25\n").to_dict("list") == {"y": [1.5, 2.25]}


def test_titles_and_notes_around_a_single_series(read):
    assert list(read("Vintage, 2020\ndate,y\n1990Q1,1\n1990Q2,2\n").y) == [1, 2]
    assert list(read("US data\ny\n1\n2\n\nSource: BEA\n").y) == [1, 2]


def test_row_labels_are_not_a_series(read):
    for content in ['"y" "r"\n"1" 0.5 2\n"2" 1.5 3\n', ",y,r\n0,0.5,2\n1,1.5,3\n"]:
        assert read(content).to_dict("list") == {"y": [0.5, 1.5], "r": [2, 3]}


def test_gaps_are_filled_only_on_request(read):
    content = CLEAN.replace("1990Q2,5386.75,\n", "")
    with pytest.raises(DataError, match=r"line 3: '1990Q3' .* after '1990Q1'.*fill_gaps=True"):
        read(content)
    assert read(content, fill_gaps=True).equals(EXPECTED.replace(5386.75, np.nan))
    assert len(read(content, dates=False)) == 3


def test_empty_rows_without_dates(read):
    assert len(read("y,r\n1,2\n\n3,4\n,\n")) == 2
    np.testing.assert_array_equal(read("y,r\n,\n1,2\n").y, [np.nan, 1])
    with pytest.warns(DSGEWarning, match="line 3 is empty"):
        np.testing.assert_array_equal(read("y,r\n1,2\n,\n3,4\n").y, [1, np.nan, 3])
    with pytest.raises(DataError, match="line 3 is empty"):
        read("y\n1\n\n3\n")
    assert [len(read("y\n1\n\n3\n", empty_rows=choice)) for choice in ("skip", "missing")] == [2, 3]


def test_a_numeric_mark_matches_only_its_own_value(read):
    np.testing.assert_array_equal(read("y\n-9999.00\n-9.999\n0.5\n", missing=[-9999]).y, [np.nan, -9.999, 0.5])


def test_labels_stay_text_and_selected_columns_must_be_numbers(read):
    content = CLEAN.replace("\n", ",US\n").replace("inf,US", "inf,country")
    assert list(read(content).country) == ["US"] * 4
    with pytest.raises(DataError, match="line 2: 'US'"):
        read(content, columns=["country"])


def test_a_guessed_code_page_is_reported_when_it_affects_a_name(read):
    content = CLEAN.replace("gdp", "ВВП").encode("cp1251")
    with pytest.warns(DSGEWarning, match="pass encoding="):
        read(content)
    assert list(read(content, encoding="cp1251")) == ["ВВП", "inf"]


@pytest.mark.parametrize(
    "options",
    [{"sheet": 1}, {"decimal": ";"}, {"separator": "ab"}, {"range": "B2"}, {"encoding": "x"}, {"start": 1990}],
)
def test_options_that_cannot_act_are_refused(read, options):
    with pytest.raises(DataError, match=f"{next(iter(options))}="):
        read(CLEAN, **options)


def test_dates_without_numbers_are_refused(read):
    with pytest.raises(DataError, match="has no rows of numbers"):
        read("inf\n1990Q1\n1990Q2\n")


def test_paths(tmp_path):
    (tmp_path / "us.CSV").write_text(CLEAN.upper())
    np.testing.assert_array_equal(align(tmp_path / "us", ["inf", "gdp"]).values, EXPECTED[["inf", "gdp"]])
    with pytest.raises(DataError, match="no column for 'gdp'"):
        align(tmp_path / "us", ["gdp"], reserved=["GDP"])
    with pytest.raises(DataError, match=r"Did you mean 'us\.CSV'"):
        read_data(tmp_path / "usa.csv")
    (tmp_path / "us.m").write_text("y = [1 2];")
    with pytest.raises(DataError, match="Give the extension"):
        read_data(tmp_path / "us")


@given(
    st.lists(st.tuples(*[st.floats(-1e9, 1e9)] * 2), min_size=1, max_size=5),
    st.sampled_from([(",", "."), (";", ","), ("\t", ","), ("\t", "."), (" ", "."), (",", ",")]),
)
def test_floats_survive_exactly(tmp_path_factory, rows, marks):
    frame, path = pd.DataFrame([*rows, (0.5, 0.25)], columns=["y", "r"]), tmp_path_factory.getbasetemp() / "floats.csv"
    frame.to_csv(path, sep=marks[0], decimal=marks[1], index=False)
    pd.testing.assert_frame_equal(read_data(path, decimal=marks[1]), frame, check_exact=True)


@pytest.mark.filterwarnings("ignore::pymc_dsge.errors.DSGEWarning")
@settings(max_examples=200)
@given(st.lists(st.tuples(st.integers(0, len(CLEAN)), st.integers(0, 9), st.text(',;" \n.#Q/-019e', max_size=3))))
def test_damaged_text_gives_finite_numbers_or_a_data_error(tmp_path_factory, edits):
    text, path = CLEAN, tmp_path_factory.getbasetemp() / "damaged.csv"
    for position, removed, inserted in edits:
        text = text[:position] + inserted + text[position + removed :]
    path.write_text(text)
    try:
        frame = read_data(path)
    except DataError as error:
        assert str(path) in str(error)
    else:
        assert frame.index.is_monotonic_increasing and not np.isinf(frame.select_dtypes(float)).any(axis=None)
