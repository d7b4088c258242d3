"""One pair's outcome, metrics and equilibria, as plain data."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from fitcomp.prediction import contest
from fitcomp.prediction.culture import Culture
from fitcomp.prediction.linear import Linear, has_closed_form
from fitcomp.prediction.niches import niches
from fitcomp.prediction.outcomes import (
    FIRST_WINS,
    PRIORITY_EFFECT,
    SECOND_WINS,
    Invasion,
    invasion,
    shares,
)
from fitcomp.prediction.structure import omega, theta
from fitcomp.prediction.system import System
from fitcomp.report.numbers import interval
from fitcomp.report.pair_wording import clear_outcome, verdict

SIMULATED_DRAWS = 1000
"""The most draws that are used for what has no closed form."""

_FEWEST_DRAWS = 20  # from which an interval is given


def pair_entry(
    pair: Invasion, names: Sequence[str], *, level: float, observed: bool = True
) -> dict[str, Any]:
    """Return what is said of every pair, also in a large community."""
    metrics = niches(pair)
    known = len(pair.codes) == 1
    outcomes = shares(pair.codes)
    entry: dict[str, Any] = {
        "species": list(names),
        "outcomes": outcomes,
        "outcome": clear_outcome(outcomes),
        "draws": len(pair.codes),
        "observed": observed,
        "on_boundary": known and bool((pair.rates == 0).any() or (pair.alone == 0).any()),
        "persists_alone": dict(zip(names, (pair.alone > 0).mean(axis=1).tolist(), strict=True)),
        "invasion_rates": _each(names, pair.rates, level),
        "niche_overlap": interval(metrics.overlap, level),
        "fitness_ratio": interval(metrics.fitness_ratio, level),
        "share_undefined": float(np.isnan(metrics.overlap).mean()),
    }
    return entry | {"verdict": verdict(entry)}


def summarise_pair(
    system: System,
    a: str,
    b: str,
    *,
    level: float,
    inoculum: Sequence[float] | None = None,
    excluded_below: float | None = None,
    observed: bool = True,
) -> dict[str, Any]:
    """Return everything about a pair. A system with one draw has known parameters.

    `inoculum` holds the starting abundances of a and b. A species counts as excluded below
    `excluded_below`, by default a hundredth of its inoculum. Raises NoLongRun for a single batch
    of a resource model.
    """
    names = (a, b)
    if not has_closed_form(system):
        system = system.thinned(SIMULATED_DRAWS)
    pair = invasion(system, a, b)
    metrics = niches(pair)
    entry = pair_entry(pair, names, level=level, observed=observed)
    entry["carroll"] = {
        "niche_difference": interval(1 - metrics.overlap, level),
        "fitness_difference": interval(metrics.carroll_fitness, level),
    }
    if has_closed_form(system):
        linear = Linear.of(system, names)
        entry["spaak"] = {
            "niche_difference": _each(names, metrics.spaak_niche, level),
            "fitness_difference": _each(names, metrics.spaak_fitness, level),
        }
        entry["saavedra"] = structural(linear, level)
        entry["equilibria"] = [
            _equilibrium(linear, names, present, level) for present in ([0], [1], [0, 1])
        ]
    if inoculum is not None:
        start = np.array(inoculum, dtype=float)
        entry["from_inoculum"] = _contest(system, names, pair.codes, start, excluded_below, level)
    return entry


def structural(community: Linear, level: float) -> dict[str, Any]:
    """Return Saavedra's Omega, and theta in degrees."""
    return {
        "omega": interval(omega(community, np.random.default_rng(0)), level),
        "theta": interval(theta(community), level),
    }


def _each(names: Sequence[str], rows: np.ndarray, level: float) -> dict[str, Any]:
    return {name: interval(row, level) for name, row in zip(names, rows, strict=True)}


def _equilibrium(
    pair: Linear, names: Sequence[str], present: list[int], level: float
) -> dict[str, Any]:
    """Abundances and eigenvalues are those of the draws in which the equilibrium exists."""
    x = pair.equilibrium(present)
    exists = (x[:, present] > 1e-12).all(axis=1)
    real = pair.take(exists)
    eigenvalues = real.eigenvalues(x[exists])
    return {
        "present": [names[i] for i in present],
        "feasible": float(exists.mean()),
        "stable": float(np.sum(eigenvalues[:, 0] < -1e-12 * real.r.min(axis=1)) / len(x)),
        "abundance": _each(names, (x[exists] * real.capacity).T, level),
        "eigenvalues": [interval(values, level) for values in eigenvalues.T],
    }


def _contest(
    system: System,
    names: Sequence[str],
    codes: np.ndarray,
    inoculum: np.ndarray,
    excluded_below: float | None,
    level: float,
) -> dict[str, Any]:
    culture = Culture.of(system, names)
    results = contest.results_from(culture, codes, inoculum)
    exclusion, enough = {}, min(len(codes), _FEWEST_DRAWS)
    for loser, code in enumerate((SECOND_WINS, FIRST_WINS)):
        if len(sets := _some(results == code, 400)) >= enough:
            below = excluded_below or float(inoculum[loser] / 100)
            times = contest.time_to_exclusion(culture.take(sets), inoculum, loser, below)
            exclusion[names[loser]] = {"below": below, "time": interval(times, level)}
    balance = None
    if len(sets := _some(codes == PRIORITY_EFFECT, 64)) >= enough:
        halvings = 24 if len(codes) == 1 else 14
        second = contest.separatrix(culture.take(sets), inoculum[:1], halvings=halvings)
        balance = interval(second, level)
    return {
        "inoculum": dict(zip(names, inoculum.tolist(), strict=True)),
        "outcomes": shares(results),
        "time_to_exclusion": exclusion,
        "separatrix": balance,
    }


def _some(chosen: np.ndarray, most: int) -> np.ndarray:
    sets = np.flatnonzero(chosen)
    return sets[:: max(1, -(-len(sets) // most))]
