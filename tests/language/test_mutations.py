"""Damaged model text gives a model or a DSGEError, and nothing else."""

import random
import re
import warnings

import pytest

import pymc_dsge as dsge
from pymc_dsge.language import limits, read_text

EVERYTHING = """
@#define goods = ["a", "b"]
@#define twice(x) = 2*x
var y $y$ (long_name = 'Output') k; var(log) c;
varexo e u; varexo_det tax; parameters alpha rho g;
trend_var(growth_factor = g) A; var(deflator = A) z; predetermined_variables k;
@#for (good, n) in goods*(1:2) when n < 2
parameters w_@{good}; w_@{good} = @{twice(n)}/10;
@#endfor
v = [0.3 -0.9; 1 2]'; s.name = 'rho'; f = @(x) x^2 - 2;
alpha = v(1, 1); g = fzero(f, 1);
for i = 1:2
  if i > 1 && ~isempty(v), set_param_value(s.name, abs(v(end, 1))); else, M_.params(2) = 0; end
end
model;
# share = alpha*w_a;
[name = 'output'] y = k^share*exp(e) + tax;
k(+1) = rho*k + 0.1*steady_state(y) + u(+2);
c = max(y, 0.1) + diff(y) + normcdf(k);
z = A;
end;
steady_state_model; t = 1; z = t; end;
initval; y = 1; k = y; c = 1; end;
steady;
endval; tax = 0.1; end;
histval; k(0) = 0.5; end;
shocks; var e; stderr 0.1; var u = 0.04; corr e, u = 0.2; var tax; periods 1:2 4; values 1 (alpha); end;
varobs y;
estimated_params; rho, 0.5, 0, 1, beta_pdf, 0.5, 0.1; stderr e, inv_gamma_pdf, 0.1, inf; end;
options_.irf = 10;
stoch_simul(order = 1, irf_shocks = (e), bands = [1:4]) y;
matched_moments; y*y(-1); end;
shock_groups; demand = e, u; end;
matched_irfs; var y; varexo e; periods 1 2; values 1 2; weights 1; end;
verbatim;
disp(oo_.mean);
end;
"""
PIECES = re.findall(r"\w+|\s+|.", EVERYTHING)
STRANGERS = [*"()[]{}'\"$;,:=#@%\\.^|~\n\0é", "/*", "@#", "@{", "...", "end", "1e999", "nan", "0", "-1", "99999999999"]


def mutated(text, generator):
    pieces = re.findall(r"\w+|\s+|.", text)
    for _ in range(generator.choice([1, 1, 2, 4])):
        start = generator.randrange(len(pieces))
        stop = start + generator.choice([0, 1, 1, 1, 3, 20])
        donor = generator.randrange(len(PIECES))
        pieces[start:stop] = generator.choice(
            [[], [generator.choice(STRANGERS)], [PIECES[donor]], PIECES[donor : donor + 9], pieces[start:stop] * 2]
        )
    return "".join(pieces)


def loads(text):
    with warnings.catch_warnings(action="ignore", category=dsge.DSGEWarning):
        try:
            assert isinstance(dsge.parse(text), dsge.Model)
            assert all(command.specification.equations for command in read_text(text).commands)
        except dsge.DSGEError as error:
            assert str(error)
            return False
    return True


@pytest.mark.parametrize("name", ["everything", "new_keynesian", "multicountry"])
def test_mutated_text_gives_a_model_or_a_dsge_error(name, monkeypatch):
    monkeypatch.setattr(limits, "MATLAB_STEPS", 2000)
    text = EVERYTHING if name == "everything" else dsge.library.path(name).read_text()
    generator = random.Random(0)
    assert loads(text)
    outcomes = [loads(mutated(text, generator)) for _ in range(400)]
    assert 20 < sum(outcomes) < 380
