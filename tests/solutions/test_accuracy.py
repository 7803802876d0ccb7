import matplotlib.pyplot as plt
import numpy as np
import pytest
from numpy.testing import assert_allclose

import pymc_dsge as dsge
from pymc_dsge import library
from pymc_dsge.core import accuracy

# The first-order rule is p = 1 + 0.8^lead x; the true expectation is that of a lognormal.
PRICE = """
var x p; varexo e u;
model;
x = 0.8*x(-1) + e + u;
[name='price'] p = exp(x(+{lead}));
end;
shocks; var e; stderr 0.1; var u; stderr 0.05; corr e, u = 0.5; end;
"""
VARIANCE = 0.1**2 + 0.05**2 + 0.1 * 0.05
GRID = np.linspace(-0.5, 0.5, 5)


def price(lead=1):
    return dsge.parse(PRICE.format(lead=lead)).solve()


def sides(x, lead=1):
    variance = VARIANCE * sum(0.64**j for j in range(lead))
    return 1 + 0.8**lead * x, np.exp(0.8**lead * x + variance / 2)


@pytest.mark.parametrize("lead", [1, 2, 3])
@pytest.mark.parametrize(
    ("options", "tolerance"),
    [({"nodes": 5}, 1e-11), ({"degree": 5}, 2e-6), ({"degree": 3}, 2e-4), ({"method": "qmc", "random_seed": 0}, 5e-4)],
)
def test_errors_match_the_lognormal_expectation(lead, options, tolerance):
    errors = price(lead).euler_errors(grid={"x": GRID}, units="absolute", **options).errors
    assert list(errors["equation"]) == ["equation 1", "price"]
    assert_allclose(errors.sel(equation="price"), np.subtract(*sides(0.8 * GRID, lead)), atol=tolerance)
    assert_allclose(errors.sel(equation="equation 1"), 0, atol=1e-15)


def test_units():
    left, right = sides(0.8 * GRID)
    assert_allclose(price().euler_errors(grid={"x": GRID}).errors[:, 1], (left - right) / np.maximum(left, right))
    in_prices = price().euler_errors(grid={"x": GRID}, units="p").errors
    assert list(in_prices["equation"]) == ["price"]
    assert_allclose(in_prices[:, 0], 1 - right / left)


def test_relative_errors_do_not_depend_on_how_an_equation_is_scaled():
    scaled = dsge.parse(PRICE.replace("p = exp(x(+{lead}))", "1e-12*p - 1e-12*exp(x(+1))") + "initval; p = 1; end;")
    want = price().euler_errors(20, random_seed=0).errors
    assert_allclose(scaled.solve().euler_errors(20, random_seed=0).errors, want, atol=1e-12)


def test_an_equation_in_deviations_is_not_rescaled():
    solution = dsge.parse("var x y; varexo e; model; x = e; y = x + x^2; end;").solve()
    assert_allclose(solution.euler_errors(grid={"e": GRID}).errors[:, 1], -(GRID**2))


def test_path_states_and_grid_agree(monkeypatch):
    solution, shocks = price(), {"e": [0.1, -0.2, 0.3]}
    x = solution.simulate(shocks=shocks, initial={"x": 0.4}).sel(variable="x").to_numpy()
    want = np.subtract(*sides(x))
    monkeypatch.setattr(accuracy, "BATCH_ENTRIES", 20)
    assert_allclose(solution.euler_errors(shocks=shocks, initial={"x": 0.4}, units="absolute").errors[:, 1], want)
    states = {"x": [0.4, *x[:2]]}
    assert_allclose(solution.euler_errors(states=states, shocks=shocks, units="absolute").errors[:, 1], want)
    grid = solution.euler_errors(grid={"x(-1)": states["x"], **shocks}, units="absolute").errors
    assert_allclose(np.diag(grid.sel(equation="price")), want)


LAGS = """
var x p w; varexo e u;
model;
x = 0.5*x(-1) + 0.2*x(-3) + e + 0.5*e(-2);
p = 0.5*p(+1) + 0.3*p(+3) + x + u(+2);
w = expectation(-2)(p) {extra};
end;
initval; e = 1; u = 2; end;
shocks; var e = 1; var u = 1; end;
"""


def test_a_linear_model_is_exact_whatever_its_leads_and_lags():
    errors = dsge.parse(LAGS.format(extra="")).solve().euler_errors(12, random_seed=0, units="absolute").errors
    assert errors["equation"][-1] == "expectation 1"
    assert abs(errors).max() < 1e-11


def test_long_lags_are_read_from_earlier_rows_of_states():
    solution = dsge.parse(LAGS.format(extra="+ (x(-2) - 5)^2 + 3*(e(-2) - 1)^2")).solve()
    errors = solution.euler_errors(states={"x": [6, 7, 8, 9]}, shocks={"e": [1, 2, 0, 0]}, units="absolute").errors
    assert_allclose(errors.sel(equation="equation 3"), [-1, -1, -4 - 3, -9 - 12])


def test_a_violated_bound_is_an_error():
    solution = dsge.parse("var y; varexo e; model; [mcp='y > -0.25'] y = e; end;").solve()
    assert_allclose(solution.euler_errors(grid={"e": GRID}).errors[:, 0], [-0.25, 0, 0, 0, 0])


def test_errors_fall_with_the_order():
    model = library.load("multicountry")
    means = [
        model.solve(order=order).euler_errors(40, random_seed=0).summary()["log10 mean"]["all equations"]
        for order in (1, 2)
    ]
    assert means[1] < means[0] - 0.7


def test_points_outside_the_domain_are_counted_not_dropped():
    with pytest.warns(dsge.DSGEWarning, match="At 1 of 2 points the error of Production"):
        table = library.load("brock_mirman").solve().euler_errors(grid={"k": [-0.1, 0.2]}).summary()
    assert np.isnan(table["log10 max"]["Production"]) and table["undefined points"]["all equations"] == 1


def test_table_plot_and_storage(tmp_path):
    result = price().euler_errors(30, random_seed=0)
    assert result.summary()["log10 max"]["price"] == pytest.approx(np.log10(abs(result.errors).max()))
    assert repr(dsge.open_result(dsge.save(result, tmp_path / "errors.nc"))) == repr(result)
    (panel,) = result.plot().axes
    assert panel.get_title() == "price"
    assert_allclose(panel.lines[0].get_ydata(), np.log10(abs(result.errors[:, 1])))
    surface = price().euler_errors(grid={"x": GRID, "e": [0, 0.1], "u": [0, 0.1, 0.2]})
    cells = surface.plot("price").axes[0].collections[0].get_array()
    assert_allclose(cells, np.log10(abs(surface.errors.sel(equation="price")).max("u")).T)
    with pytest.raises(dsge.DSGEError, match="Did you mean 'price'"):
        result.plot("prices")
    plt.close("all")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"grid": {"p": [1]}}, "neither a shock nor"),
        ({"grid": {"x": [1], "x(-1)": [1]}}, "twice"),
        ({"grid": {"x": []}}, "0 points"),
        ({"grid": [1, 2]}, "grid must map"),
        ({"grid": {"x": [1]}, "periods": 3}, "takes the place of periods"),
        ({"units": "P"}, "Did you mean 'p'"),
        ({"nodes": 0}, "nodes must be"),
        ({"initial": {"x": 1e200}}, "explodes in period 1"),
    ],
)
def test_bad_arguments(options, message):
    with pytest.raises(dsge.DSGEError, match=message):
        price().euler_errors(**options)
