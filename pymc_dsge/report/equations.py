"""A model's equations as LaTeX."""

import re

from pymc_dsge.language.specification import Specification
from pymc_dsge.language.syntax import Apply, Expression, Number, Symbol
from pymc_dsge.report.escape import escape_latex, is_plain_math, latex_math

GREEK = "alpha beta gamma delta epsilon varepsilon zeta eta theta vartheta iota kappa lambda mu nu xi pi rho sigma tau"
GREEK += " upsilon phi varphi chi psi omega Gamma Delta Theta Lambda Xi Pi Sigma Upsilon Phi Psi Omega"
RELATIONS = {"<": "<", ">": ">", "<=": r"\leq", ">=": r"\geq", "==": "=", "!=": r"\neq"}
TEMPLATES = {
    "/": r"\frac{%s}{%s}",
    "sqrt": r"\sqrt{%s}",
    "cbrt": r"\sqrt[3]{%s}",
    "abs": r"\left|%s\right|",
    "steady_state": r"\overline{%s}",
}
SUM, PRODUCT, POWER, ATOM = range(4)


def _date(shift: int) -> str:
    return f"t{shift:+d}" if shift else "t"


def _binding(expression: Expression) -> int:
    """How tightly an expression holds together in print."""
    if isinstance(expression, Apply):
        return {"+": SUM, "-": SUM, "*": PRODUCT, "/": POWER, "^": POWER}.get(expression.function, ATOM)
    if isinstance(expression, Number):
        return SUM if expression.value < 0 else PRODUCT if "e" in f"{expression.value:.12g}" else ATOM
    return ATOM


class _Writer:
    def __init__(self, spec: Specification) -> None:
        dated = spec.variables + spec.shocks + spec.deterministic_shocks
        self.dated = {declared.name for declared in dated} | set(spec.trends)
        self.tex = {declared.name: declared.tex for declared in dated + spec.parameters}

    def name(self, name: str) -> str:
        tex = self.tex.get(name)
        if tex is not None and is_plain_math(tex):
            return f"{{{tex}}}"
        return (
            rf"{{\{name}}}"
            if name in GREEK.split()
            else name
            if len(name) == 1 and name.isalpha()
            else latex_math(None, name)
        )

    def __call__(self, expression: Expression, at_least: int = SUM, dates: bool = True) -> str:
        if isinstance(expression, Number):
            text = re.sub(r"e\+?(-?)0*(\d+)", r" \\times 10^{\1\2}", f"{expression.value:.12g}")
        elif isinstance(expression, Symbol):
            text = self.name(expression.name)
            text += f"_{{{_date(expression.shift)}}}" if dates and expression.name in self.dated else ""
        else:
            text = self._apply(expression.function, expression.arguments, dates)
        return rf"\left({text}\right)" if _binding(expression) < at_least else text

    def _apply(self, function: str, arguments: tuple[Expression, ...], dates: bool) -> str:
        first = arguments[0]
        if function == "-":
            return "-" + self(first, PRODUCT, dates)
        if function == "*":
            return r" \cdot ".join(self(argument, PRODUCT, dates) for argument in arguments)
        if function == "^":
            return f"{{{self(first, ATOM, dates)}}}^{{{self(arguments[1], SUM, dates)}}}"
        parts = [self(argument, SUM, dates and function != "steady_state") for argument in arguments]
        if function == "+":
            return parts[0] + "".join(f" - {part[1:]}" if part[0] == "-" else f" + {part}" for part in parts[1:])
        if function == "expectation" and isinstance(first, Number):
            return rf"\mathrm{{E}}_{{{_date(int(first.value))}}}\left[{parts[1]}\right]"
        if function in RELATIONS:
            return rf"\left[{parts[0]} {RELATIONS[function]} {parts[1]}\right]"
        if function in TEMPLATES:
            return TEMPLATES[function] % tuple(parts)
        return rf"\operatorname{{{function}}}\left({', '.join(parts)}\right)"


def equations_to_latex(specification: Specification, static: bool = False) -> str:
    """An ``align`` environment with the model-local definitions, then the dynamic or the static equations."""
    write, left_out = _Writer(specification), "dynamic" if static else "static"
    rows = [
        rf"{write.name(local.name)} &\equiv {write(local.value, dates=not static)} \notag"
        for local in specification.model_locals
    ]
    for equation in specification.equations:
        if left_out not in equation.tags:
            row = f"{write(equation.left, dates=not static)} &= {write(equation.right, dates=not static)}"
            name = equation.tags.get("name")
            rows.append(row + (rf" && \text{{{escape_latex(name)}}}" if name else ""))
    return "\\begin{align}\n" + " \\\\\n".join(rows) + "\n\\end{align}\n"
