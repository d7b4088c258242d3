"""Checks on the numbers that users give, so that a flag takes the same values in every command."""

import math
from collections.abc import Collection, Mapping
from numbers import Real
from typing import Any

from fitcomp.errors import FitcompError

PerSpecies = float | Mapping[str, float] | None
"""One value for all, or one for each of some names."""


def parse_number(text: str, flag: str) -> float:
    try:
        value = float(text)
    except ValueError:
        value = math.nan
    if not math.isfinite(value):
        raise FitcompError(f"{flag}: {text.strip()!r} is not a number. Write one like 0.5 or 2e6.")
    return value


def checked(value: Any, flag: str, *, zero: bool = False, whole: bool = False) -> float:
    """Return a number that is finite and above 0, or else say what the flag takes."""
    valid = isinstance(value, Real) and 0 <= float(value) < 1e100 and (zero or value != 0)
    if not valid or (whole and value != int(value)):
        kind = f"a {'whole ' * whole}number{', 0 or more' if zero else ' above 0'}"
        raise FitcompError(f"{flag} takes {kind}, not {value!r}.")
    return float(value)


def per_species(given: PerSpecies, flag: str, species: Collection[str]) -> dict[str, float]:
    if given is None:
        return {}
    named = given if isinstance(given, Mapping) else dict.fromkeys(species, given)
    for name in named:
        if name not in species:
            raise FitcompError(f"{flag} names {name!r}, but the species are {', '.join(species)}.")
    return {name: checked(value, flag) for name, value in named.items()}


def check_level(level: float) -> None:
    if not (isinstance(level, Real) and 0 < level < 1):
        raise FitcompError(f"--level lies between 0 and 1, as in 0.95, not {level!r}.")


def chosen_seed(seed: int | None, default: int = 0) -> int:
    if seed is None:
        return default
    checked(seed, "--seed", zero=True, whole=True)
    return int(seed)
