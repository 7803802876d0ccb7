"""MATLAB's tokens, whose meaning depends on spaces: ``[a -b]`` has two elements and ``[a' 'b']`` has one text."""

import re

from pymc_dsge.language.source import Source
from pymc_dsge.language.tokens import EXPONENT, NAME, Cursor, Token

OPENERS = ("if", "for", "parfor", "while", "switch", "try", "function")
CLOSERS = ("end", "endif", "endfor", "endwhile", "endswitch", "end_try_catch", "endfunction")
KEYWORDS = (*OPENERS, *CLOSERS, "elseif", "else", "case", "otherwise", "catch", "break", "continue", "return")

_BLANK = re.compile(r"(?:[^\S\n]+|\.\.\.[^\n]*\n|(?:%|#|//)[^\n]*|/\*(?s:.*?)(?:\*/|\Z))*+")
_BLOCK_COMMENT = re.compile(r"[ \t]*%\{[ \t]*\n(?s:.*?)(?:^[ \t]*%\}[ \t]*$|\Z)", re.MULTILINE)
_TOKEN = re.compile(
    rf"""(?P<name>{NAME})
    |(?P<number>(?:[0-9]+(?:\.(?![*/^\\']|\.\.)[0-9]*)?|\.[0-9]+){EXPONENT})
    |(?P<string>'(?:[^'\n]|'')*+'|"(?:[^"\n]|"")*+")
    |(?P<symbol>[<>=~!]=|&&|\|\||\.[*/^\\']|.|\n)""",
    re.VERBOSE,
)
_COMMAND = re.compile(r"[ \t]+(?=[A-Za-z_'\"]|[-./\\~]+[A-Za-z_]|\.\.(?!\.)|[0-9])((?:'[^'\n]*'|(?!//)[^;,%\n])+)")
_WORD = re.compile(r"'([^']*)'|(\S+)")
_VALUE_ENDS = (")", "]", "}", "'", ".'")


def scan_line(source: Source, offset: int, block_comments: bool = False) -> tuple[list[Cursor], int]:
    """The statements of one line with its continuations, and the offset after it."""
    if block_comments and (comment := _BLOCK_COMMENT.match(source.text, offset)):
        return [], comment.end()
    statements = []
    while True:
        tokens = _scan_statement(source, offset)
        offset = tokens[-1].stop
        if len(tokens) > 1:
            statements.append(Cursor(source, tokens))
        if tokens[-1].text in ("\n", ""):
            return statements, offset


def _scan_statement(source: Source, offset: int) -> list[Token]:
    text = source.text
    tokens: list[Token] = []
    brackets: list[Token] = []
    while True:
        start = _BLANK.match(text, offset).end()  # type: ignore[union-attr]
        match = _TOKEN.match(text, start)
        if match is None:
            if brackets and brackets[0].text != "(":
                raise source.error(brackets[0].start, f"This '{brackets[0].text}' is never closed.")
            return [*tokens, Token("end", "", len(text))]
        token = Token(str(match.lastgroup), match[0], start)
        in_matrix = bool(brackets) and brackets[-1].text != "("
        after_value = bool(tokens) and _ends_value(tokens[-1], bool(brackets))
        separate = in_matrix and after_value and start > offset
        if token.text[0] == "'" and after_value and not separate:
            token = Token("symbol", "'", start)
        elif separate and _starts_value(token, text):
            tokens.append(Token("symbol", ",", start))
        offset = token.stop
        if token.text in ("\n", ";", ",") and not in_matrix:
            if not brackets or token.text == ";" or (token.text == "\n" and tokens[-1].text not in (",", "(")):
                return [*tokens, token._replace(kind="end")]
            if token.text == "\n":
                continue
        if token.text in ("(", "[", "{"):
            brackets.append(token)
        elif token.text in (")", "]", "}") and brackets:
            brackets.pop()
        tokens.append(token._replace(text=";") if token.text == "\n" else token)
        if len(tokens) == 1 and token.kind == "name" and token.text not in KEYWORDS:
            offset = _command_words(text, offset, tokens)


def _command_words(text: str, offset: int, tokens: list[Token]) -> int:
    """Rewrite ``load data x`` as ``load('data', 'x')``."""
    command = _COMMAND.match(text, offset)
    if not command:
        return offset
    for number, (quoted, bare) in enumerate(_WORD.findall(command[1])):
        tokens += [Token("symbol", "," if number else "(", offset), Token("string", f'"{quoted or bare}"', offset)]
    tokens.append(Token("symbol", ")", offset))
    return command.end()


def _ends_value(token: Token, in_brackets: bool) -> bool:
    if token.kind == "name":
        return in_brackets or token.text not in KEYWORDS
    return token.kind != "symbol" or token.text in _VALUE_ENDS


def _starts_value(token: Token, text: str) -> bool:
    if token.text in ("+", "-"):
        return not text[token.stop].isspace()
    return token.kind != "symbol" or token.text in ("(", "[", "{", "@", "~", "!")
