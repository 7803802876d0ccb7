"""The operations of graphs and tapes. Those below `NEG` take two arguments, the others one."""

CONSTANT, LEAF = -2, -1
ADD, SUB, MUL, DIV, POW, MAX, MIN, LESS, LESS_EQUAL, EQUAL = range(10)
NEG, EXP, LOG, SQRT, CBRT, ABS, SIGN, ERF, ERFC = range(10, 19)
SIN, COS, TAN, ASIN, ACOS, ATAN, SINH, COSH, TANH, ASINH, ACOSH, ATANH = range(19, 31)

KINKED = (MAX, MIN, LESS, LESS_EQUAL, EQUAL, ABS, SIGN)
