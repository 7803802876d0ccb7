import h5py
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.io import savemat

from pymc_dsge.data.formats.matlab_script import read_script
from pymc_dsge.data.reading import read_data
from pymc_dsge.errors import DataError, DSGEWarning

SCRIPT = """% Output, prices and the interest rate; it's quarterly
clear all; close all
INIT__ = '1990Q2';
data = [100 1.00 4   % first row
        110, 1.02, 6
        121 1.03 ... continued
        NaN];
%{
data = 0;
%}
y = 100*diff(log(data(:,1)));
r = data(2:end,3)'/4, plot(y, 'r-'); clear data
"""
# The values are Octave's, with A = [1 2; 3 4; 5 7] and v = [2 4 8].
EXPRESSIONS = {
    "[1 -2 - 3, +4 (5) v(1) -v(2)]": [[1, -5, 4, 5, 2, -4]],
    "[v' v']": [[2, 2], [4, 4], [8, 8]],
    "[-2^2, 2^-1, 2^3^2, 1/2*4, 1.e1, 1d1]": [[-4, 0.5, 64, 2, 10, 10]],
    "1./v + 2.^v": [[4.5, 16.25, 256.125]],
    "1:2+1": [[1, 2, 3]],
    "v(end:-1:1)": [[8, 4, 2]],
    "[A(end) A(end, 1) A(1, end) A(v(1), end - 1) A(4)]": [[7, 5, 2, 3, 2]],
    "A(:)'": [[1, 3, 5, 2, 4, 7]],
    "A(v > 2 & v ~= 8, :)": [[3, 4]],
    "A(A > 3)": [[5], [4], [7]],
    "reshape(A, 2, [])": [[1, 5, 4], [3, 2, 7]],
    "v*A": [[54, 76]],
    "A - repmat(median(A), size(A, 1), 1)": [[-2, -2], [0, 0], [2, 3]],
    "[mean(A, 2)' std([1 2 3]) sum(v) length(A)]": [[1.5, 3.5, 6, 1, 14, 3]],
    "[diff(v) cumsum(v) diff(v, 2)]": [[2, 4, 2, 6, 14, 2]],
    "3*detrend(v')": [[1], [-2], [1]],
    "A; x(1, :) = []": [[3, 4], [5, 7]],
    "v; x(x > 4) = -1; x(5) = 9": [[2, 4, -1, 0, 9]],
    "[]; x(:, 1) = v; x(:, 2) = 1": [[2, 1], [4, 1], [8, 1]],
    "A; y = x; y(2) = 0; x(:, 2) = y(:, 1)": [[1, 1], [3, 0], [5, 5]],
}


def script(folder, text, name="us.m"):
    (folder / name).write_text(text)
    return folder / name


def test_a_dynare_data_script(tmp_path):
    data = read_data(script(tmp_path, SCRIPT))
    np.testing.assert_allclose(data, [[100 * np.log(1.1), 1.5], [100 * np.log(1.1), np.nan]])
    assert list(data) == ["y", "r"] and list(data.index) == list(pd.to_datetime(["1990-04", "1990-07"]))


@pytest.mark.parametrize("expression", EXPRESSIONS)
def test_expressions(expression, tmp_path):
    value = read_script(script(tmp_path, f"A = [1 2; 3 4; 5 7]; v = [2 4 8]; x = {expression};"))["x"]
    np.testing.assert_allclose(value, np.array(EXPRESSIONS[expression], dtype=float), strict=True)


def test_scripts_load_files_and_other_scripts(tmp_path):
    script(tmp_path, "1 2\n3 4\n", "raw.dat")
    savemat(tmp_path / "more.mat", {"r": np.array([[5.0], [6.0]])})
    script(tmp_path, "load raw.dat\nload('more')", "first.m")
    data = read_data(script(tmp_path, "first; y = raw(:, 2) + r;"))
    assert data.to_dict("list") == {"r": [5, 6], "y": [7, 10]}


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("for i = 1:2, y(i) = 0; end", "statement 'for i"),
        ("y = hpfilter(y, 1600);", "'hpfilter' is neither"),
        ("y = log(-y);", "not a real number"),
        ("y = y(0:1);", "index 0"),
        ("y = y + [1 2 3];", "sizes"),
        ("y = [1 2; 3];", "this row has 1 values"),
        ("y = [1.2.3 4];", "without a space"),
        ("y = [1 2", "end of the file"),
        ("y = zeros(1e6);", "elements"),
        ("y = 1:1e12;", "elements"),
        ("us", "call each other"),
        pytest.param("y = " + "(" * 2000, "nested too deeply", id="nesting"),
    ],
)
def test_other_code_is_refused_by_line(line, message, tmp_path):
    with pytest.raises(DataError, match=f"us.m, line 3: .*{message}"):
        read_data(script(tmp_path, "y = [1 ...\n2];\n" + line))


@pytest.mark.filterwarnings("ignore::pymc_dsge.errors.DSGEWarning")
@settings(max_examples=200)
@given(st.lists(st.tuples(st.integers(0, len(SCRIPT)), st.integers(0, 5), st.text("[](){}:;,'=y1 \n-", max_size=3))))
def test_damaged_scripts_give_series_or_a_data_error(tmp_path_factory, edits):
    text = SCRIPT
    for position, removed, inserted in edits:
        text = text[:position] + inserted + text[position + removed :]
    try:
        assert len(read_data(script(tmp_path_factory.getbasetemp(), text))) > 1
    except DataError as error:
        assert "us.m" in str(error)


def test_mat_files(tmp_path):
    path, y = tmp_path / "us.mat", np.array([1.5, np.nan, 3.0])
    savemat(path, {"y": y[:, None], "series": {"r": 2 * y}, "T": 3, "dates": 1990 + np.arange(3) / 4, "note": "text"})
    data = read_data(path)
    np.testing.assert_array_equal(data[["y", "r"]], np.c_[y, 2 * y])
    assert list(data.index.month) == [1, 4, 7]
    savemat(
        path, {"DATA__": np.c_[y, 2 * y], "NAMES__": np.array(["y", "r"], object), "INIT__": [1990, 1], "FREQ__": 4}
    )
    assert read_data(path).equals(data[["y", "r"]])
    savemat(path, {"data": np.c_[y, 2 * y]})
    with pytest.raises(DataError, match=r"'data' \(3 by 2\).*names="):
        read_data(path)
    assert read_data(path, names=["y", "r"], start="1990Q1").equals(data[["y", "r"]])
    path.write_bytes(path.read_bytes()[:150])
    with pytest.raises(DataError, match="damaged"):
        read_data(path)


def test_hdf5_and_octave_text_mat_files(tmp_path):
    with h5py.File(tmp_path / "new.mat", "w", userblock_size=512) as file:
        file["y"] = [[1.5, np.nan]]
    with (tmp_path / "new.mat").open("rb+") as file:
        file.write(b"MATLAB 7.3 MAT-file")
    script(
        tmp_path, "# Created by Octave\n# name: y\n# type: matrix\n# rows: 2\n# columns: 1\n 1.5\n NA\n\n", "text.mat"
    )
    for name in ("new", "text"):
        np.testing.assert_array_equal(read_data(tmp_path / name).y, [1.5, np.nan])


def test_series_of_different_lengths_are_never_padded(tmp_path):
    path = script(tmp_path, "p = [1 2 4]; pie = diff(p); r = [5 6];")
    with pytest.warns(DSGEWarning, match=r"left out p \(3\)"):
        assert list(read_data(path)) == ["pie", "r"]
    assert list(read_data(path, columns=["p"]).p) == [1, 2, 4]
    with pytest.raises(DataError, match="p: 3, r: 2"):
        read_data(path, columns=["p", "r"])
