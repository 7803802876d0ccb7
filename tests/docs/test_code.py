"""The README, the manual, the tutorials and the examples run as written, in this process and with few draws."""

import ast
import sys

import matplotlib.pyplot as plt
import pytensor
import pytest

import pymc_dsge as dsge
from tests.docs.sources import EXAMPLES, PAGES, ROOT, TUTORIALS, capped, pieces

OVER_DRAWS = [name for name in dsge.__all__ if name.startswith("posterior_") and name != "posterior_table"]


@pytest.fixture
def cheaply(monkeypatch, tmp_path):
    sample = dsge.sample

    def sample_briefly(*arguments, **keywords):
        limits = {"draws": 40, "chains": 2}
        if keywords.get("method") != "smc":
            limits["tune"] = 15
        if keywords.get("method", "nuts") == "nuts":
            limits["max_treedepth"] = 2
        return capped(sample, **limits)(*arguments, **keywords)

    monkeypatch.setattr(dsge, "sample", sample_briefly)
    monkeypatch.setattr("pymc_dsge.bayes.sampling.STARTS", 1)
    monkeypatch.setattr(dsge, "find_mode", capped(dsge.find_mode, starts=1))
    monkeypatch.setattr(dsge, "marginal_density", capped(dsge.marginal_density, draws=100))
    for name in [*OVER_DRAWS, "predictive_check", "prior_mass"]:
        monkeypatch.setattr(dsge, name, capped(getattr(dsge, name), draws=20))
    monkeypatch.setattr(sys, "argv", ["example"])
    monkeypatch.chdir(tmp_path)
    with pytensor.config.change_flags(mode="FAST_COMPILE"):
        yield
    plt.close("all")


def run(name, source, namespace):
    """As in a notebook, a last expression is shown."""
    tree = ast.parse(source, name)
    last = tree.body.pop() if isinstance(tree.body[-1], ast.Expr) else None
    exec(compile(tree, name, "exec"), namespace)
    if last:
        print(repr(eval(compile(ast.Expression(last.value), name, "eval"), namespace)))


@pytest.mark.filterwarnings("ignore::pymc_dsge.errors.DSGEWarning")  # Chains this short do not converge.
@pytest.mark.usefixtures("cheaply")
@pytest.mark.parametrize(
    "path",
    [path for path in PAGES + TUTORIALS + EXAMPLES if pieces(path)],
    ids=lambda path: str(path.relative_to(ROOT)),
)
def test_it_runs(path):
    namespace = {"__name__": "__main__"}
    for name, source in pieces(path):
        run(name, source, namespace)


def test_every_tutorial_and_the_readme_have_code():
    assert len(TUTORIALS) >= 6
    assert all(pieces(path) for path in [ROOT / "README.md", *TUTORIALS])


def test_caps_apply_to_positional_default_and_forwarded_arguments():
    def function(draws=None, *, chains=4, **options):
        return draws, chains, options

    cheap = capped(function, draws=10, chains=2, depth=3)
    assert cheap(500, seed=1) == (10, 2, {"seed": 1, "depth": 3})
    assert cheap(5, chains=1, depth=9) == (5, 1, {"depth": 3})
