"""What a kernel returns instead of raising. Plain integers, since numba freezes them into compiled code."""

OK = 0
INVALID_PARAMETERS = 1
NO_STEADY_STATE = 2
NON_FINITE = 3
INDETERMINATE = 4
NO_STABLE_SOLUTION = 5
RANK_FAILURE = 6
NON_STATIONARY = 7
SINGULAR = 8
NOT_CONVERGED = 9
