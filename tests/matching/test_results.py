import pickle

import matplotlib.pyplot as plt
import numpy as np
import pytest
from numpy.testing import assert_allclose

import pymc_dsge as dsge
from tests.matching.toys import data, model


@pytest.fixture(scope="module")
def results():
    responses = model().solve().irf(5).sel(variable=["y", "w"], shock="e")
    return {
        "moments": dsge.gmm(model(), data(), penalized=True, starts=2, params={"b": 0.1}),
        "responses": dsge.match_irfs(model(), responses, stderr=0.05, estimate=["rho", "b"]),
        "identification": dsge.identification(model(), estimate=["rho", "unused"], nobs=30, replications=20),
    }


@pytest.mark.parametrize("kind", ["moments", "responses", "identification"])
def test_results_survive_files_and_pickles(results, kind, tmp_path):
    result = results[kind]
    for copy in (dsge.open_result(result.save(tmp_path / "result.nc")), pickle.loads(pickle.dumps(result))):
        assert repr(copy) == repr(result) and copy.summary().frame.equals(result.summary().frame)
        assert r"\rho" in copy.summary().to_latex()
    if kind != "identification":
        assert copy.moments.identical(result.moments) and copy.stages.equals(result.stages)
        assert copy.fixed == result.fixed and copy.moment_table().frame.shape[1] == 4
        with pytest.raises(dsge.DSGEError, match="optimizer=None"):
            copy.mode_check()


def test_the_mode_check_is_the_objective_within_the_bounds(results):
    fit = results["moments"]
    check = fit.mode_check(points=6, width=5, symmetric=False)
    assert_allclose(check["objective"].min("point"), fit.objective)
    assert (check["distance"] < check["objective"]).all()
    rho = check.sel(parameter="rho")
    elsewhere = fit.params | {"rho": float(rho["value"][1])}
    there = dsge.gmm(model(), data(), params=elsewhere, weighting=fit.weighting_matrix, optimizer=None, penalized=True)
    assert float(rho["objective"][1]) == pytest.approx(there.objective)
    assert rho["value"].max() == 0.95 and rho["value"].min() + 0.95 < 2 * fit.params["rho"] - 0.1
    even = fit.mode_check(points=6, width=5)
    assert_allclose(even["value"][:, [0, -1]].mean("point"), even["estimate"])


def test_figures_show_the_numbers(results):
    fit, responses = results["moments"], results["responses"]
    drawn = {
        "Model": (fit.plot(), 0, fit.moments["model"]),
        "Objective": (fit.plot_mode_check(), 1, fit.mode_check()["objective"][0]),
        "Data": (responses.plot(), 1, 0.5 ** np.arange(1, 6)),
        "From the moments": (
            results["identification"].plot(),
            0,
            [results["identification"].summary().frame.iloc[0, 2]],
        ),
    }
    for label, (figure, axis, expected) in drawn.items():
        (line,) = (line for line in figure.axes[0].lines if line.get_label() == label)
        assert_allclose(line.get_xydata()[: len(expected), axis], expected)
        figure.draw_without_rendering()
        plt.close(figure)
