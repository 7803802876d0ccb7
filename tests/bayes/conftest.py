import warnings

import pytensor
import pytest

from pymc_dsge.bayes.sampling import sample
from pymc_dsge.errors import DSGEWarning
from tests.bayes.toys import forward_looking


@pytest.fixture
def no_compiler():
    with pytensor.config.change_flags(mode="FAST_COMPILE"):
        yield


@pytest.fixture(scope="session")
def block():
    """Numba compiles this model once, for every test of the samplers."""
    return forward_looking()


@pytest.fixture(scope="session")
def nuts_run(block):
    with warnings.catch_warnings(action="ignore", category=DSGEWarning):
        return sample(2000, chains=2, random_seed=1, progressbar=False, model=block)
