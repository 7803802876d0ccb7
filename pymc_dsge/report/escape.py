"""Names, titles and notes that users wrote stay text in LaTeX, HTML and plots."""

import html
import re

_LATEX_TEXT = {
    **{character: "\\" + character for character in "&%$#_{}"},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    # At the start of a table row these would be read as options of the preceding line break or rule.
    "[": "{[}",
    "]": "{]}",
    "*": "{*}",
    "−": "$-$",
    "≤": r"$\leq$",
    "≥": r"$\geq$",
    "∞": r"$\infty$",
    **dict.fromkeys([*map(chr, range(32)), "\x7f"], " "),
}
_GREEK = dict(
    zip(
        "αβγδεζηθικλμνξπρστυφχψωΓΔΘΛΞΠΣΥΦΨΩ",
        "alpha beta gamma delta varepsilon zeta eta theta iota kappa lambda mu nu xi pi rho sigma tau upsilon varphi "  # noqa: SIM905
        "chi psi omega Gamma Delta Theta Lambda Xi Pi Sigma Upsilon Phi Psi Omega".split(),
        strict=True,
    )
)
_LATEX_TABLE = str.maketrans(_LATEX_TEXT | {letter: f"$\\{name}$" for letter, name in _GREEK.items()})

# An allow-list, because TeX has too many ways to read files and define commands to list the harmful ones.
_MATH_WORDS = """
    epsilon phi vartheta varpi varrho varsigma varkappa digamma ell hbar imath jmath aleph Re Im wp
    varGamma varDelta varTheta varLambda varXi varPi varSigma varUpsilon varPhi varPsi varOmega
    hat widehat tilde widetilde bar overline underline dot ddot check breve acute grave vec mathring overset underset
    mathrm mathbf mathit mathsf mathtt mathcal mathbb mathfrak mathscr boldsymbol bm rm bf it cal operatorname
    text textrm textit textbf textsf texttt mbox displaystyle textstyle scriptstyle scriptscriptstyle
    frac dfrac tfrac sqrt sum prod int partial nabla infty prime ast star dagger ddagger circ bullet diamond sharp flat
    log ln exp max min lim sup inf det sin cos tan arg Pr
    cdot cdots ldots dots times div pm mp oplus otimes wedge vee cap cup triangle square bot top perp
    le leq ge geq ne neq approx sim simeq equiv propto in to rightarrow leftarrow uparrow downarrow Rightarrow
    left right big Big bigl bigr Bigl Bigr langle rangle lbrace rbrace lvert rvert vert mid quad qquad
"""
_MATH_COMMANDS = {*_GREEK.values(), *_MATH_WORDS.split(), *",;:! {}|%#&_$"}
_MATH_TOKEN = re.compile(r"\\([A-Za-z]+|.?)|(\^\^|[$%#&]|[^ -~])|([{}])", re.DOTALL)


def escape_latex(text: object) -> str:
    """``text`` as LaTeX that prints it literally."""
    return str(text).translate(_LATEX_TABLE)


def escape_html(text: object) -> str:
    """``text`` as HTML that shows it literally, also in notebooks, which typeset what stands between dollar signs."""
    return html.escape(str(text)).replace("$", "<span>$</span>")


def escape_matplotlib(text: object) -> str:
    """``text`` as a matplotlib label that is not typeset as mathematics."""
    return str(text).replace("$", r"\$")


def is_plain_math(tex: str) -> bool:
    """Whether ``tex`` has balanced braces and only commands that typeset symbols."""
    depth = 0
    for token in _MATH_TOKEN.finditer(tex):
        command, forbidden, brace = token.groups()
        depth += {"{": 1, "}": -1}.get(brace, 0)
        if forbidden or depth < 0 or (command is not None and command not in _MATH_COMMANDS):
            return False
    return depth == 0 and bool(tex.strip())


def latex_math(tex: str | None, name: str) -> str:
    """Math-mode LaTeX, without dollar signs: the model's TeX name if it is plain mathematics, else ``name``."""
    if tex is not None and is_plain_math(tex):
        return tex
    return rf"\text{{{escape_latex(name)}}}"


def latex_label(tex: str | None, name: str) -> str:
    """Text-mode LaTeX: the model's TeX name between dollar signs if it is plain mathematics, else ``name``."""
    return f"${tex}$" if tex is not None and is_plain_math(tex) else escape_latex(name)


def matplotlib_label(tex: str | None, name: str) -> str:
    """A label with the model's TeX name if matplotlib can typeset it, else with ``name``."""
    from matplotlib.mathtext import MathTextParser

    if tex is None or not is_plain_math(tex):
        return escape_matplotlib(name)
    try:
        MathTextParser("path").parse(f"${tex}$")
    except (ValueError, RecursionError):
        return escape_matplotlib(name)
    return f"${tex}$"
