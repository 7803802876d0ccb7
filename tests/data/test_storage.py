from dataclasses import dataclass

import h5netcdf
import numpy as np
import pandas as pd
import pytest
import xarray as xr

from pymc_dsge.data.storage import open_result, save, storable
from pymc_dsge.errors import DataError, DSGEWarning

ATTRS = {
    "none": None,
    "flag": True,
    "order": 2,
    "logp": -1.5,
    "empty": "",
    "text": "é\nπ",
    "units": "days since 2000-01-01",
    "scale_factor": 100.0,
    "one": ["y"],
    "options": {"init": "wide", 3: (1, None), "dict": {"tuple": [np.inf]}},
    "start": pd.Timestamp("1990-01-01"),
    "seed": 2**100,
}


@pytest.fixture
def responses():
    coords = {"time": pd.date_range("1990", periods=3, freq="QS"), "variable": ["y", "π"]}
    return xr.DataArray([[1.0, np.nan], [2, 3], [4, 5]], coords, attrs=ATTRS)


@pytest.mark.parametrize(
    "shape",
    [
        lambda a: a,
        lambda a: a.rename("time"),
        lambda a: a[0, 0],
        lambda a: a[:0],
        lambda a: a > 2,
        lambda a: a * 1j,
        lambda a: a.stack(cell=["time", "variable"]),
        lambda a: xr.Dataset({"irf": a, "converged": True, "method": "gmm"}, attrs=ATTRS),
        lambda a: xr.DataTree.from_dict({"/": xr.Dataset(attrs=ATTRS), "a/b": a.to_dataset(name="x"), "c": None}),
    ],
)
def test_round_trip(responses, shape, tmp_path):
    result = shape(responses)
    before = result.copy(deep=True)
    xr.testing.assert_identical(open_result(save(result, tmp_path / "new" / "r.nc")), before)
    xr.testing.assert_identical(result, before)


def test_attributes_keep_their_types(responses, tmp_path):
    attrs = open_result(save(responses.assign_attrs(matrix=np.eye(2)), tmp_path / "r.nc")).attrs
    np.testing.assert_array_equal(attrs.pop("matrix"), np.eye(2))
    assert {key: (type(value), value) for key, value in attrs.items()} == {k: (type(v), v) for k, v in ATTRS.items()}


def test_an_unknown_attribute_does_not_lose_the_result(responses, tmp_path):
    with pytest.warns(DSGEWarning, match="range is saved as text"):
        save(responses.assign_attrs(odd=range(3)), tmp_path / "r.nc")
    assert open_result(tmp_path / "r.nc").attrs["odd"] == "range(0, 3)"


def test_inference_data(responses, tmp_path):
    import arviz

    groups = {"posterior": xr.Dataset({"rho": (("chain", "draw"), np.eye(2))}, attrs=ATTRS)}
    groups["observed_data"] = responses.to_dataset(name="economy")
    idata = arviz.InferenceData(**groups) if arviz.__version__.startswith("0.") else xr.DataTree.from_dict(groups)
    opened = open_result(save(idata, tmp_path / "r.nc"))
    assert type(opened) is type(idata)
    for name in groups:
        xr.testing.assert_identical(opened[name], idata[name])


def test_a_failed_save_keeps_the_earlier_file(responses, tmp_path):
    path = save(responses, tmp_path / "r.nc")
    with pytest.raises(DataError, match="unchanged"):
        save(xr.DataTree.from_dict({"a": xr.Dataset({"x": ("i", np.array([{}, 1]))})}), path)
    xr.testing.assert_identical(open_result(path), responses)
    assert list(tmp_path.iterdir()) == [path]


def test_unreadable_files_are_refused(responses, tmp_path):
    path = save(responses, tmp_path / "r.nc")
    with h5netcdf.File(path, "a") as file:
        file.attrs["pymc_dsge_format"] = 2
    with pytest.raises(DataError, match=r"version 2.*Upgrade"):
        open_result(path)
    path.write_bytes(path.read_bytes()[:500])
    with pytest.raises(DataError, match="damaged"):
        open_result(path)
    xr.Dataset({"x": 1}).to_netcdf(path, engine="h5netcdf")
    with pytest.raises(DataError, match="not written by"):
        open_result(path)
    with pytest.raises(DataError, match="no file"):
        open_result(tmp_path / "other.nc")
    with pytest.raises(DataError, match="Cannot save a list"):
        save([1], path)


def test_a_registered_class_is_rebuilt(tmp_path):
    @storable("test_estimate")
    @dataclass
    class Estimate:
        params: dict

        def _to_stored(self):
            return xr.Dataset(attrs={"params": self.params})

        @classmethod
        def _from_stored(cls, stored):
            return cls(stored.attrs["params"])

    assert open_result(save(Estimate({"rho": 0.9}), tmp_path / "r.nc")) == Estimate({"rho": 0.9})
