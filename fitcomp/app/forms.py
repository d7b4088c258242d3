"""What is typed into a form, as keywords of the API and as flags of the command."""

import re
from collections.abc import Mapping
from typing import Any

from fitcomp.errors import FitcompError
from fitcomp.keywords import Option, flag_name

_EXAMPLE = re.compile(r""", as in (--[a-z-]+) (?:'[^']*'|"[^"]*"|[^.]|\.(?=\S))*""")


def number(text: str, what: str, *, whole: bool = False) -> float:
    try:
        value = int(text) if text.isdecimal() or whole else float(text)
    except ValueError:
        kind = "a whole number" if whole else "a number, with a point for decimals,"
        raise FitcompError(f"{what}: give {kind} in place of {text!r}.") from None
    if not abs(value) < float("inf"):
        raise FitcompError(f"{what}: give an ordinary number in place of {text!r}.")
    return value


def _unquoted(text: str) -> str:
    """The help's examples have a shell's quotes, which people copy."""
    return re.sub(r"""^(['"])([^'"]*)\1$""", r"\2", text.strip())


def keywords(
    typed: Mapping[str, str], options: Mapping[str, Option], labels: Mapping[str, str]
) -> dict[str, Any]:
    """Return the options that were filled in. Several NAME=VALUE are parted by semicolons."""
    found: dict[str, Any] = {}
    for name, option in options.items():
        text, what = _unquoted(typed.get(name, "")), labels.get(name, name).format(unit="")
        if not text:
            continue
        if option.form == "text" or (option.form == "texts" and text.isalpha()):
            found[name] = text
        elif option.form in ("number", "whole") or not ("=" in text or "named" in option.form):
            found[name] = number(text, what, whole=option.form == "whole")
        else:
            pairs = [
                [x.strip() for x in _unquoted(each).partition("=")] for each in text.split(";")
            ]
            if not all(map(all, pairs)):
                raise FitcompError(f"{what}: write NAME=VALUE, with semicolons between several.")
            as_text = option.form == "named_texts"
            found[name] = {k: x if as_text else number(x, what) for k, _, x in pairs}
    return found


def in_plain_words(message: str, labels: Mapping[str, str]) -> str:
    """Call each option in a message by the words that stand above its box, with no example."""
    named = {flag_name(name): text.format(unit="") for name, text in labels.items()}
    message = _EXAMPLE.sub(lambda x: "" if x[1] in named else x[0], message)
    return re.sub(r"--[a-z-]+", lambda x: f"“{named[x[0]]}”" if x[0] in named else x[0], message)


def flags(given: Mapping[str, Any]) -> list[str]:
    words = []
    for name, value in given.items():
        if isinstance(value, Mapping):
            value = [f"{k}={x}" for k, x in value.items()]
        for each in map(str, value if isinstance(value, list) else [value]):
            words += [f"{flag_name(name)}={each}"] if each[:1] == "-" else [flag_name(name), each]
    return words
