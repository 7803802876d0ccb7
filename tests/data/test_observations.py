import warnings

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy.signal import lfilter

from pymc_dsge.data.calendar import continue_time
from pymc_dsge.data.observations import align, warn_if_implausible
from pymc_dsge.errors import DataError, DSGEWarning

VALUES = np.array([[1.0, 5.0], [2.0, np.nan], [3.0, 7.0], [4.0, 8.0]])
QUARTERS = pd.date_range("1990", periods=4, freq="QS", name="time")
FRAME = pd.DataFrame(VALUES, QUARTERS, ["y", "r"])
LABELLED = xr.DataArray(VALUES, {"time": QUARTERS, "variable": ["y", "r"]})


@pytest.mark.parametrize(
    "data",
    [
        FRAME[["r", "y"]].assign(note="text"),
        FRAME.to_period("Q"),
        FRAME.tz_localize("Europe/Paris"),
        FRAME.astype("Float64"),
        FRAME.astype(object),
        FRAME.set_axis([" Y", "R "], axis=1),
        FRAME.to_xarray(),
        FRAME.reset_index(),
        FRAME.set_axis(["1990Q1", "1990Q2", "1990Q3", "1990Q4"]),
        FRAME.assign(year=1990, quarter=[1, 2, 3, 4]).reset_index(drop=True),
        FRAME.assign(year=1990, quarter=[1, 2, 3, 4]).set_index(["year", "quarter"]),
        FRAME.reset_index().to_dict("list"),
        LABELLED,
        LABELLED.T[::-1],
        {"r": FRAME.r.dropna(), "y": FRAME.y, "source": "text"},
    ],
)
def test_dated_containers(data):
    observations = align(data, ["y", "r"])
    np.testing.assert_array_equal(observations.values, VALUES)
    assert observations.values.flags.c_contiguous and observations.values.flags.writeable
    assert isinstance(observations.time, pd.DatetimeIndex) and observations.time.equals(QUARTERS)


@pytest.mark.parametrize(
    "data",
    [
        np.asfortranarray(VALUES),
        VALUES.tolist(),
        np.ma.masked_equal(np.nan_to_num(VALUES, nan=-99), -99),
        {"r": VALUES[:, 1:], "y": [1, 2, 3, 4]},
        FRAME.to_records(index=False),
        xr.DataArray(VALUES.T, dims=["variable", "time"]),
    ],
)
def test_undated_containers_count_from_one(data):
    observations = align(data, ["y", "r"])
    np.testing.assert_array_equal(observations.values, VALUES)
    assert list(observations.time) == [1, 2, 3, 4]


def test_one_series():
    for data in (FRAME.y, FRAME.y.rename(None), FRAME.y.to_xarray(), LABELLED.rename("level")[:, 0], VALUES[:, 0]):
        np.testing.assert_array_equal(align(data, ["y"]).values, VALUES[:, :1])


def test_letter_case_never_takes_another_variables_column():
    np.testing.assert_array_equal(align(FRAME.assign(Y=9.0), ["Y", "y"]).values[0], [9, 1])
    with pytest.raises(DataError, match="no column for 'R'"):
        align(FRAME, ["R"], reserved=["r"])


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (FRAME.rename(columns={"r": "rr"}), r"no column for 'r' in the data. Columns found: y, rr. Did you mean 'rr'"),
        (FRAME[["y", "r", "y"]], "'y' is in the data more than once: column 1 .* column 3"),
        (FRAME.replace(7.0, -np.inf), "'r' is -inf at 1990-07-01"),
        (FRAME.astype(object).replace(7.0, "7,0"), "'r' holds '7,0' at 1990-07-01"),
        (FRAME * 1j, "real numbers"),
        (FRAME[::-1], "out of order"),
        (FRAME[::-1].reset_index().astype({"time": str}), "out of order"),
        (pd.concat({"US": FRAME, "UK": FRAME}), "twice"),
        (FRAME.iloc[[0, 1, 1, 2]], "1990-04-01 is in the data twice"),
        (FRAME.dropna(), "from 1990-01-01 to 1990-07-01"),
        (FRAME[:0], "no rows"),
        (VALUES.T, "Transpose"),
        ({"y": [1, 2], "r": [1]}, "y: 2, r: 1"),
        ([[1, 2], [3]], "differ in length"),
        (None, "not NoneType"),
    ],
)
def test_bad_data_are_refused(data, message):
    with pytest.raises(DataError, match=message):
        align(data, ["y", "r"])


def test_a_vintage_does_not_date_the_rows():
    assert list(align(FRAME.reset_index(drop=True).assign(vintage=QUARTERS[0]), ["y"]).time) == [0, 1, 2, 3]


def test_dropped_rows_without_dates_give_a_warning():
    with pytest.warns(DSGEWarning, match="from 0 to 2"):
        align(FRAME.reset_index(drop=True).dropna(), ["y"])
    with pytest.warns(DSGEWarning, match="from 2003 to 2002"):
        align(FRAME.set_axis([2003, 2002, 2001, 2000]), ["y"])


@pytest.mark.parametrize("freq", ["QS", "QE", "QS-FEB", "MS", "ME", "YS", "YE", "6MS", "W", "D", "B", "h"])
def test_dates_continue_at_their_frequency(freq):
    dates = pd.date_range("1999-02-01", periods=30, freq=freq)
    time = align(pd.Series(0.0, dates[:17]), ["y"]).time
    assert list(continue_time(time, 13)) == list(dates[17:])


def test_other_indexes_continue():
    assert list(continue_time(pd.Index([1990, 1995]), 2)) == [2000, 2005]
    assert list(continue_time(pd.Index(["a", "b"]), 2)) == [3, 4]
    assert continue_time(QUARTERS, 2000)[-1].year == 2490


def complaints(series, mean, std):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        warn_if_implausible(align(series, ["y"]), [mean], [std])
    return " ".join(str(warning.message) for warning in caught)


def test_wrong_transformations_are_noticed():
    noise = np.random.default_rng(0).normal(size=160)
    assert "trends" in complaints(np.cumsum(0.5 + noise), 0.5, 1)
    assert "trends" in complaints(0.1 * np.arange(160) + noise, 0.5, 1)
    assert "percent against fractions" in complaints(0.5 + noise, 0.005, 0.01)
    assert "percent against fractions" in complaints(0.01 * noise, 0, 1)
    assert "gross against net" in complaints(1 + 0.01 * noise, 0, 0.01)
    assert not complaints(np.cumsum(0.5 + noise), np.nan, np.nan)


@pytest.mark.parametrize("rho", [0.0, 0.9, 0.99])
def test_data_from_the_model_rarely_give_a_warning(rho):
    paths = 2 + lfilter([1], [1, -rho], np.random.default_rng(1).normal(size=(300, 600)))[:, -120:]
    assert np.mean([bool(complaints(path, 2, (1 - rho**2) ** -0.5)) for path in paths]) <= 0.01
