import io

import matplotlib
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
import xarray as xr

import pymc_dsge as dsge
from pymc_dsge.report import plots
from pymc_dsge.report.names import name_attributes
from pymc_dsge.report.plots.matching import plot_objective
from pymc_dsge.solutions.decomposition import shock_decomposition
from pymc_dsge.solutions.forecast import forecast

keynes, data = dsge.library.load("new_keynesian"), dsge.library.us_data()
NAMES = name_attributes(keynes.specification)
pytestmark = pytest.mark.filterwarnings("error")


@pytest.fixture(autouse=True)
def tidy():
    matplotlib.get_backend()
    before = dict(matplotlib.rcParams)
    yield
    plt.close("all")
    assert dict(matplotlib.rcParams) == before


def rendered(figure):
    figure.savefig(io.BytesIO(), format="svg")
    return figure


def legend(figure):
    return [text.get_text() for text in figure.legends[0].get_texts()]


def band_at(collection, x):
    points = collection.get_paths()[0].vertices
    return sorted(set(points[points[:, 0] == x, 1]))


def test_responses_make_a_matrix_and_overlay_when_asked():
    responses = keynes.solve().irf(8).assign_attrs(NAMES)
    figure = rendered(plots.plot_irf(responses, ["pi", "y"]))
    assert [panel.get_title() for panel in figure.axes[:3]] == [rf"$\varepsilon^{s}$" for s in "gur"]
    assert [panel.get_ylabel() for panel in figure.axes[::3]] == [r"$\pi$", "$y$"]
    np.testing.assert_array_equal(figure.axes[4].lines[0].get_ydata(), responses.sel(variable="y", shock="e_u"))
    figure = plots.plot_irf(responses.sel(variable="y"), overlay=True, labels="long")
    assert legend(figure) == ["Demand shock", "Cost-push shock", "Monetary policy shock"]


def test_bands_are_quantiles_of_the_valid_draws():
    scale = xr.DataArray(np.append(np.linspace(0, 1, 101), np.nan).reshape(2, 51), dims=("chain", "draw"))
    responses = keynes.solve().irf(4, size=1) * scale
    figure = plots.plot_irf(responses, "g", "e_g", probs=[0.5, 0.9])
    wide, narrow = figure.axes[0].collections
    np.testing.assert_allclose([band_at(wide, 1), band_at(narrow, 1)], [[0.05, 0.95], [0.25, 0.75]])
    assert legend(figure) == ["Median", "90%", "50%"]


def test_forty_variables_fit_one_figure():
    coords = {"time": [1, 2], "variable": [f"v{i}" for i in range(40)], "shock": ["a", "_b"]}
    figure = plots.plot_irf(xr.DataArray(np.ones((2, 40, 2)), coords))
    assert len(figure.axes) == 40 and max(figure.get_size_inches()) < 14
    assert [entry.strip() for entry in legend(figure)] == ["a", "_b"]


def test_a_fan_chart_continues_the_history():
    result = forecast(keynes.compiled, data, periods=4, conditions={"interest_rate": [2]})
    figure = rendered(plots.plot_forecast(result, history=6, actual=dsge.library.us_data("2008Q1", "2009Q3")))
    assert len(figure.axes) == 3 and {"History", "Mean", "Conditions", "Actual"} <= set(legend(figure))
    panel, inflation = figure.axes[1], result.sel(variable="inflation")
    np.testing.assert_allclose(panel.lines[0].get_ydata(), data["inflation"][-6:])
    limits = [inflation[side].sel(prob=0.9)[-1] for side in ("lower", "upper")]
    np.testing.assert_allclose(
        band_at(panel.collections[0], matplotlib.dates.date2num(result["time"].values[-1])), limits
    )
    assert any("2007" in tick.get_text() for tick in panel.get_xticklabels())
    rendered(plots.plot_forecast(forecast(keynes.compiled, periods=1), "y"))


def test_stacked_bars_add_up_to_the_line():
    result = shock_decomposition(keynes.compiled, data, groups={"$upply": "e_u"})
    figure = rendered(plots.plot_shock_decomposition(result, "y"))
    panel = figure.axes[0]
    corners = np.array([[path.vertices[:, 1] for path in bars.get_paths()] for bars in panel.collections])
    np.testing.assert_allclose(
        corners.max(axis=(0, 2)) + corners.min(axis=(0, 2)), panel.lines[0].get_ydata(), atol=1e-9
    )
    assert legend(figure) == [r"\$upply", "Other shocks", "Initial conditions"]


def test_variance_shares_fill_their_bars():
    solution = keynes.solve()
    panel = rendered(plots.plot_variance_decomposition(solution.variance_decomposition(), ["y", "pi"])).axes[0]
    widths = np.reshape([bar.get_width() for bar in panel.patches], (3, 2))
    np.testing.assert_allclose(widths.T, solution.variance_decomposition().sel(variable=["y", "pi"]))
    np.testing.assert_allclose([bar.get_x() + bar.get_width() for bar in panel.patches[-2:]], 1)
    panel = plots.plot_variance_decomposition(solution.variance_decomposition([1, 4, 40]), "y").axes[0]
    assert [tick.get_text() for tick in panel.get_xticklabels()] == ["1", "4", "40"]


def test_smoothed_series_have_normal_bands():
    smoothed = keynes.smooth(data.reset_index(drop=True), {"stderr_inflation": 1})
    for plot, entry, where in (
        (plots.plot_smoothed, "smoothed", {"variable": "u"}),
        (plots.plot_shocks, "shocks", {"shock": "e_u"}),
    ):
        panel, at = plot(smoothed, *where.values(), probs=0.95).axes[0], smoothed.sel(where).sel(time=5)
        reach = 1.959963985 * float(at[f"{entry}_variance"]) ** 0.5
        np.testing.assert_allclose(band_at(panel.collections[0], 5), float(at[entry]) + np.array([-reach, reach]))


def test_smoothed_series_keep_their_names():
    smoothed = keynes.smooth(data, {"stderr_inflation": 1})
    assert plots.plot_shocks(smoothed, "e_u").axes[0].get_title() == r"$\varepsilon^u$"
    line = plots.plot_shocks(smoothed["measurement_errors"], "inflation").axes[0].lines[0]
    np.testing.assert_array_equal(line.get_ydata(), smoothed["measurement_errors"].sel(observable="inflation"))


def test_paths_compare_and_rounding_error_is_flat():
    first = pd.DataFrame(
        {"a": [1, 2, 3], "b": 5 + 1e-15 * np.arange(3)}, pd.period_range("2000Q1", periods=3, freq="Q")
    )
    figure = rendered(plots.plot_paths({"one": first, "two": 2 * first[["a"]]}, reference={"a": 1.5}))
    assert legend(figure) == ["one", "two"]
    assert [list(line.get_ydata()) for line in figure.axes[0].lines] == [[1, 2, 3], [2, 4, 6], [1.5, 1.5]]
    np.testing.assert_allclose(figure.axes[1].get_ylim(), [4.75, 5.25])


def test_one_extreme_point_does_not_flatten_a_slice():
    x, by_point = np.linspace(-1, 1, 21), ("parameter", "point")
    depth = np.where(x > 0.95, 1e29, 0.01 + x**2)
    fields = {"value": [x], "objective": [depth], "log_posterior": [-depth], "log_likelihood": [-(x**2)]}
    centre = {name: ("parameter", [0]) for name in ("mode", "estimate")}
    check = xr.Dataset({k: (by_point, v) for k, v in fields.items()} | centre, {"parameter": ["a"]})
    assert -10 < rendered(plots.plot_mode_check(check)).axes[0].get_ylim()[0] < -1
    assert 1 < rendered(plot_objective(check, "tex", None)).axes[0].get_ylim()[1] < 1000


def test_checks_mark_the_mode_and_the_data():
    x, by_point = np.linspace(-1, 1, 5), ("parameter", "point")
    curve = np.where(x > 0.9, np.nan, 7 - x**2)
    fields = {"value": [x], "log_posterior": [curve], "log_likelihood": [curve + x]}
    check = xr.Dataset(
        {k: (by_point, v) for k, v in fields.items()} | {"mode": ("parameter", [0])}, {"parameter": ["a"]}
    )
    lines = rendered(plots.plot_mode_check(check)).axes[0].lines
    np.testing.assert_allclose(lines[0].get_ydata(), curve - 7)
    assert list(lines[-1].get_xdata()) == [1]
    fields = {"replicated": (("draw", "statistic"), np.outer(x, [1, 0])), "observed": ("statistic", [0.3, 0])}
    check = xr.Dataset(fields | {"p_value": ("statistic", [0.4, 1])}, {"statistic": ["corr(y, pi)", "std(y)"]}, NAMES)
    assert len(rendered(plots.plot_predictive_check(check)).axes) == 2
    (panel,) = plots.plot_predictive_check(check, "corr").axes
    assert (panel.get_title(), panel.lines[0].get_xdata()[0]) == (r"corr($y$, $\pi$)", 0.3)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda irf: plots.plot_irf(irf, "inflaton"), "Did you mean 'inflation'"),
        (lambda irf: plots.plot_irf(irf, labels="latex"), "labels must be"),
        (lambda irf: plots.plot_irf(irf, probs=90), "between 0 and 1"),
        (plots.plot_paths, "cannot show the dimension 'shock'"),
        (lambda irf: plots.plot_forecast(irf.to_dataset()), "result of forecast"),
    ],
)
def test_bad_requests_are_named_and_leave_no_figure(call, message):
    with pytest.raises(dsge.DSGEError, match=message):
        call(keynes.solve().irf(2))
    assert not plt.get_fignums()
