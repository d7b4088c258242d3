"""Lists, counts and commands in words, for the messages of every layer."""

import re
import shlex
import sys
from collections.abc import Iterable


def listed(names: Iterable[str], most: int | None = 6, last: str = "and") -> str:
    """Return "a, b and c". Of more than `most` names, give the first few and how many more."""
    shown = list(names)
    if most is not None and len(shown) > most:
        shown[most - 1 :] = [f"{len(shown) - most + 1:,} more"]
    return f" {last} ".join(filter(None, [", ".join(shown[:-1]), *shown[-1:]]))


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{plural(count, '', 's')}"


def every(period: float, unit: str | None) -> str:
    """Return "every 48 h", "every generation" or "every 2 generations"."""
    unit = unit or "time unit"
    if not is_spelt_out(unit):
        return f"every {period:g} {unit}"
    return f"every {unit}" if period == 1 else f"every {period:g} {unit}s"


def is_spelt_out(unit: str) -> bool:
    """Whether a unit of time is a word that has a plural, and not a symbol such as h."""
    return unit in ("time unit", "month", "year", "generation", "transfer", "cycle")


def plural(count: int, one: str, many: str) -> str:
    """Return the words that agree with a count, as in plural(n, "well was", "wells were")."""
    return one if count == 1 else many


def argument(text: str) -> str:
    """Return one word of a command, quoted where this system's shell needs it."""
    if sys.platform != "win32":
        return shlex.quote(text)
    if re.fullmatch(r"[\w.:/\\+-]+", text, re.ASCII):
        return text
    # cmd knows only double quotes, and a backslash before one would escape it.
    return '"' + re.sub(r'(\\+)(?="|$)', r"\1\1", text).replace('"', '""') + '"'


def command_line(words: Iterable[str]) -> str:
    return " ".join(map(argument, words))
