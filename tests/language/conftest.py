import warnings

import pytest

from pymc_dsge.errors import DSGEWarning


@pytest.fixture(autouse=True)
def unexpected_warnings_fail():
    with warnings.catch_warnings():
        warnings.simplefilter("error", DSGEWarning)
        yield
