"""Options in parentheses, and tags in brackets."""

from collections.abc import Collection
from typing import TypeAlias

from pymc_dsge.errors import did_you_mean
from pymc_dsge.language.tokens import Cursor, Token

Option: TypeAlias = bool | int | float | str | range | tuple["Option", ...]
_CLOSING = {"(": ")", "[": "]"}


def read_options(cursor: Cursor, allowed: Collection[str] | None = None) -> dict[str, Option]:
    """``(name = value, flag, ...)``, if it comes next. Names are put in lower case, and a flag is True."""
    options: dict[str, Option] = {}
    if not cursor.accept("("):
        return options
    while not cursor.accept(")"):
        if allowed is not None and (word := cursor.token.text).lower() not in allowed:
            raise cursor.error(f"'{word}' is not an option here.{did_you_mean(word, allowed)}")
        if cursor.token.kind == "name" and cursor.peek().text in ("=", ",", ")"):
            name = cursor.advance().text.lower()
            options[name] = _value(cursor, False, 0) if cursor.accept("=") else True
        else:
            options[f"argument_{len(options) + 1}"] = _value(cursor, False, 0)
        if cursor.token.text != ")" and not cursor.accept(","):
            raise cursor.unexpected("',' or ')'")
    return options


def _value(cursor: Cursor, in_list: bool, depth: int) -> Option:
    """A list, or the tokens up to the next separator. In a list a space separates too."""
    if cursor.token.text in _CLOSING and depth < 4:
        closing, items = _CLOSING[cursor.advance().text], []
        while not cursor.accept(closing):
            items.append(_value(cursor, True, depth + 1))
            cursor.accept(",")
        return items[0] if len(items) == 1 and isinstance(items[0], range) else tuple(items)
    tokens: list[Token] = []
    level = 0
    while not cursor.done and (level or cursor.token.text not in (",", ")", "]")):
        token = cursor.token
        if in_list and not level and tokens and _apart(tokens[-1], token):
            break
        level += (token.text in _CLOSING) - (token.text in _CLOSING.values())
        tokens.append(cursor.advance())
    if not tokens or cursor.done:
        raise cursor.unexpected("')'" if tokens else "a value")
    if not in_list and any(token.text == "=" for token in tokens[1:]):
        raise cursor.error("A ',' is missing between two options.", tokens[1])
    return _scalar(tokens)


def _apart(first: Token, second: Token) -> bool:
    return first.stop < second.start and first.text not in (":", "-", "+") and second.text != ":"


def _scalar(tokens: list[Token]) -> Option:
    if len(tokens) == 1 and tokens[0].kind == "string":
        return tokens[0].unquoted
    text = "".join(token.text for token in tokens)
    first, colon, last = text.partition(":")
    if colon and isinstance(start := _number(first), int) and isinstance(stop := _number(last), int):
        return range(start, stop + 1)
    number = _number(text) if tokens[-1].kind == "number" or tokens[-1].text.lower() == "inf" else None
    return {"true": True, "false": False}.get(text.lower(), text) if number is None else number


def _number(text: str) -> int | float | None:
    try:
        return int(text)
    except ValueError:
        try:
            return float(text.lower().replace("d", "e"))
        except ValueError:
            return None


def read_tags(cursor: Cursor, closing: str) -> dict[str, str]:
    """``name = 'text', flag, ...`` up to `closing`. A flag maps to an empty string."""
    tags = {}
    while not cursor.accept(closing):
        name = cursor.take("name").text.lower()
        tags[name] = cursor.take("string").unquoted if cursor.accept("=") else ""
        if cursor.token.text != closing and not cursor.accept(","):
            raise cursor.unexpected(f"',' or '{closing}'")
    return tags
