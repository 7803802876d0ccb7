"""Independent references that several tests share."""

import numpy as np


def central_differences(function, point, step=1e-6):
    """The derivatives of `function` in each entry of the vector `point`, along the last axis."""
    point = np.asarray(point, float)
    moves = step * np.diag(np.maximum(abs(point), 1e-2))
    columns = [(np.asarray(function(point + move)) - function(point - move)) / (2 * move.sum()) for move in moves]
    return np.stack(columns, axis=-1)
