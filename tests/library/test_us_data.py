import numpy as np
import pandas as pd
import pytest
from statsmodels.datasets import macrodata

from pymc_dsge import library
from pymc_dsge.errors import DataError, DSGEError


def test_the_series_agree_with_their_source():
    source, data = macrodata.load_pandas().data, library.us_data("1959Q2", "2009Q3")
    np.testing.assert_allclose(data.inflation, source.infl[1:], atol=0.011)
    np.testing.assert_array_equal(data.interest_rate, source.tbilrate[1:])
    per_head = source.realgdp / source["pop"]
    assert np.exp(data.output_growth.sum() / 100) == pytest.approx(per_head.iloc[-1] / per_head.iloc[0])


def test_the_sample():
    assert library.us_data().index.equals(pd.date_range("1983-01-01", "2007-10-01", freq="QS"))
    assert len(library.us_data("1990", "1991")) == 8
    with pytest.raises(DataError, match="between 1959Q2 and 2009Q3"):
        library.us_data(end="2020Q1")


def test_a_misspelt_model_gets_a_suggestion():
    assert library.path("rbc_habit.mod").is_file()
    with pytest.raises(DSGEError, match="Did you mean 'smets_wouters'"):
        library.path("smets_wouter")
