import numpy as np
import pytensor.tensor as pt
from hypothesis import example, given, settings
from hypothesis import strategies as st
from pytensor.compile.mode import Mode

from pymc_dsge.ops.elements import gather, join_runs

VALUES = np.arange(10.0).reshape(2, 5)
RUNS = [(0, 1), (0, 2), (1, 3), (0, 3), (0, 4), (0, -1), (0, 0)]


@settings(max_examples=15)
@given(st.lists(st.tuples(st.integers(0, 1), st.integers(-1, 4)), min_size=2, max_size=7))
@example(RUNS)
def test_regrouping_keeps_every_value_in_its_place(picks):
    vectors = pt.dvector(), pt.tensor(shape=(5,), dtype="float64")
    scalars = [vectors[source][index] for source, index in picks]
    regrouped = gather(scalars), join_runs([pt.expand_dims(scalar, 0) for scalar in scalars])
    assert picks != RUNS or None not in regrouped
    for graph in regrouped:
        if graph is not None:
            inputs = dict(zip(vectors, VALUES, strict=True))
            values = graph.eval(inputs, mode=Mode("py", None), on_unused_input="ignore")
            assert list(values) == [VALUES[pick] for pick in picks]
