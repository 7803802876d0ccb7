import math

import pytest

from pymc_dsge.errors import ModelSyntaxError
from pymc_dsge.language import from_python
from tests.language.samples import specification

ARGUMENTS = {
    "variables": "y, c",
    "shocks": ["e", "u"],
    "parameters": {"a": 2, "b": 3, "rho": 0.9},
    "equations": ["y = rho*y(-1) + a*e", "c = b*y + u;"],
}


def test_python_and_a_file_give_the_same_model():
    built = from_python(
        **ARGUMENTS,
        steady_state={"t": -1.5, "y": "t*a"},
        initial={"c": 1},
        stderr={"e": 0.1, "u": 0.2},
        correlations={("e", "u"): 0.5},
        observables="c",
    )
    read = specification("""steady_state_model; t = -1.5; y = t*a; end; initval; c = 1; end; varobs c;
        shocks; var e; stderr 0.1; var u; stderr 0.2; corr e, u = 0.5; end;""")
    for field in ("variables", "shocks", "parameters", "parameter_values", "shock_sizes", "initval", "observables"):
        assert getattr(built, field) == getattr(read, field)
    assert [(e.left, e.right) for e in built.equations] == [(e.left, e.right) for e in read.equations]
    assert [(x.name, x.value) for x in built.steady_state_model] == [(x.name, x.value) for x in read.steady_state_model]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"equations": ["y = e", "c = rhoo*y"]}, "Equation 2.*Did you mean 'rho'"),
        ({"equations": ["y = e; c = y"]}, "its own string"),
        ({"equations": [1]}, "Equation 1 must be a string"),
        ({"equations": []}, "at least one"),
        ({"variables": ["y", "c", "a"]}, "'a' is given twice"),
        ({"variables": ["y", "c", "π"]}, "cannot name a variable"),
        ({"parameters": ["a"]}, "must map names to values"),
        ({"parameters": {"a": "x", "b": None, "rho": 1}}, r"parameters\['a'\] must be a number"),
        ({"steady_state": {"y": "2*aa"}}, r"steady_state\['y'\].*Did you mean 'a'"),
        ({"initial": {"y": math.inf}}, "must be finite"),
        ({"stderr": {"e": -1}}, "cannot be negative"),
        ({"stderr": {"a": 1}}, "In stderr: 'a' is a parameter"),
        ({"correlations": {("e", "y"): 0.1}}, "two shocks"),
        ({"observables": ["cc"]}, "In observables: .*Did you mean 'c'"),
    ],
)
def test_mistakes_name_their_place(change, message):
    with pytest.raises(ModelSyntaxError, match=message):
        from_python(**ARGUMENTS | change)
