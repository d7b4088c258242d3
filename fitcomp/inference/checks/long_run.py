"""Experiments that cannot show the long run, whatever a model makes of them.

A model always has a long run. But a flask in which everything stops when the food runs out looks
like one at equilibrium, a species that dies even alone was not excluded, and two times show no
course at all. These are judged from the readings, and not from the fit.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations
from typing import Literal

import numpy as np
import pandas as pd
from scipy.special import fdtrc

from fitcomp.data.experiment import group_codes
from fitcomp.data.generations import in_generations
from fitcomp.data.schedule import Vessel
from fitcomp.inference.density.problem import Problem

Reason = Literal["two_times", "monocultures_die", "growth_stopped"]

_MANY_TRANSFERS = 3  # between two times, these do show a long run
_DIED = math.log(10)  # the fall from a monoculture's peak
_FULL = 0.15  # a total within this of its last level has stopped growing; all on the log scale
_SLIGHT, _PLAIN = 0.3, 0.7  # changes in a ratio: too slight to count, and plain without a test
_CHANCE = 0.01
_OVERYIELD = 0.12


@dataclass(frozen=True)
class Obstacle:
    """Why a pair's long run is not shown. `dying` names those that die even alone."""

    reason: Reason
    dying: tuple[str, ...] = ()


def _transfers(vessel: Vessel) -> int:
    last = vessel.events[-1].time
    return sum(event.factor > 1 and event.time < last for event in vessel.events)


def _closed(problem: Problem, vessel: Vessel) -> bool:
    return not problem.settings.loss_rate and not _transfers(vessel)


def only_two_times(problem: Problem) -> bool:
    """Whether no set of species was read at more than two times, over few transfers or none.

    One generation from several starts does show the whole course of a model in generations.
    """
    if problem.model.stepper.discrete:
        return False
    times: dict[tuple[str, ...], set[float]] = {}
    for vessel, course in zip(problem.vessels, problem.courses, strict=True):
        if _transfers(vessel) >= _MANY_TRANSFERS:
            return False
        times.setdefault(vessel.members, set()).update(p.time for s in course.values() for p in s)
    return max(map(len, times.values())) <= 2


def _alone(problem: Problem, name: str) -> list[np.ndarray]:
    """Return the log abundances of each closed monoculture."""
    return [
        np.array([point.log_abundance for point in course[name]])
        for vessel, course in zip(problem.vessels, problem.courses, strict=True)
        if vessel.members == (name,) and course[name] and _closed(problem, vessel)
    ]


def dies_alone(problem: Problem, name: str) -> bool:
    """Two readings make the peak and two the end, so that neither one slip nor a cycle counts."""
    series = [level for level in _alone(problem, name) if len(level) >= 4]
    falls = [np.sort(level)[-2] - level[-2:].max() for level in series]
    return bool(falls) and not problem.model.signed and bool(np.median(falls) > _DIED)


def mixture_readings(problem: Problem, members: Sequence[str]) -> pd.DataFrame:
    """Return log abundances, a column for each member, where all were told apart.

    Rows are indexed by culture, vessel, time, and whether every member was detected.
    """
    readings, rows = problem.readings, {}
    for v, (vessel, course) in enumerate(zip(problem.vessels, problem.courses, strict=True)):
        if vessel.members != tuple(members):
            continue
        apart = {
            event.name
            for event in vessel.events
            if event.kind == "read" and readings.measure[event.row] != "total"
            if not np.isnan(readings.value[event.row])
        }
        if not apart.issuperset(members):
            continue
        series = [{point.time: point for point in course[name]} for name in members]
        for time in sorted(set(series[0]).intersection(*series)):
            if not any(each[time].seen for each in series):  # then nothing is known of a ratio
                continue
            seen = all(each[time].seen for each in series)
            rows[vessel.culture, v, time, seen] = [each[time].log_abundance for each in series]
    index = pd.MultiIndex.from_tuples(list(rows), names=["culture", "vessel", "time", "seen"])
    return pd.DataFrame(list(rows.values()), index, list(members))


def time_filled(time: np.ndarray, total: np.ndarray) -> float:
    """Return the first time at which the mean of these log totals has stopped growing."""
    times, index = np.unique(time, return_inverse=True)
    mean = np.bincount(index, total) / np.bincount(index)
    last = np.median(mean[-max(2, len(mean) // 3) :])
    return float(times[np.argmax(mean >= last - _FULL)])


def _changes(
    time: np.ndarray, ratio: np.ndarray, vessel: np.ndarray, group: np.ndarray, plain: float
) -> bool:
    """Whether a log ratio has a trend, with one slope for each group of readings.

    A change of over `plain` needs no test.
    """
    x, y = (
        each - (np.bincount(vessel, each) / np.bincount(vessel))[vessel] for each in (time, ratio)
    )
    spread = np.bincount(group, x * x)
    if not len(moving := np.flatnonzero(spread > 0)):
        return False
    slopes = np.bincount(group, x * y)[moving] / spread[moving]
    change = np.abs(slopes * [np.ptp(x[group == each]) for each in moving]).max()
    explained = slopes**2 @ spread[moving]
    free = len(y) - (vessel.max() + 1) - len(slopes)
    left = max((y * y).sum() - explained, 1e-12) / max(free, 1)
    sure = free > 0 and fdtrc(len(slopes), free, explained / len(slopes) / left) < _CHANCE
    return bool(change > _SLIGHT and sure or change > plain)


def _yield_alone(problem: Problem, draws: pd.DataFrame, name: str) -> float:
    """Return a species' last log level alone or, failing that, about the most that it could be."""
    ends = [level[-max(1, len(level) // 4) :].mean() for level in _alone(problem, name)]
    return float(np.mean(ends)) if ends else math.log(draws[f"K[{name}]"].quantile(0.9))


def _merely_stopped(problem: Problem, draws: pd.DataFrame, members: tuple[str, ...]) -> bool:
    """Whether closed mixtures froze once they were full, with no more in them than one food gives.

    Competitors at a true balance either keep moving towards it after the vessel has filled, or
    yield more together than apart: their shares of their own yields add up to more than 1.
    """
    closed = all(_closed(problem, each) for each in problem.vessels if each.members == members)
    renewed = problem.model.stepper.discrete or in_generations(problem.experiment)
    if renewed or not (closed and problem.model.has_capacities):
        return False
    if (frame := mixture_readings(problem, members)).empty:
        return False
    culture, vessel, time, seen = (frame.index.get_level_values(k).to_numpy() for k in range(4))
    if seen[np.diff(vessel, append=-1) != 0].mean() <= 0.5:  # at each vessel's last reading
        return False
    levels = frame.to_numpy() - [_yield_alone(problem, draws, name) for name in members]
    total, full = np.logaddexp.reduce(levels, axis=1), np.zeros(len(frame), dtype=bool)
    for own in (culture == each for each in set(culture)):
        start, end = time_filled(time[own], total[own]), time[own].max()
        if end - start >= 0.2 * np.ptp(time[own]) > 0:
            full |= own & (time >= start)
    if len(set(culture[full])) <= len(set(culture)) / 2 or total[full].mean() > _OVERYIELD:
        return False
    time, vessel, culture = time[full], group_codes(vessel[full]), group_codes(culture[full])
    return not any(
        _changes(time, a - b, vessel, culture, _PLAIN)
        or _changes(time, a - b, vessel, vessel, math.inf)
        for a, b in combinations(levels[full].T, 2)
    )


def smallest_mixtures(problem: Problem, pair: Sequence[str]) -> list[tuple[str, ...]]:
    """Return the sets of species in which a pair met with the fewest others."""
    holding = {each.members for each in problem.vessels if set(pair) <= set(each.members)}
    return sorted(each for each in holding if len(each) == min(map(len, holding)))


def obstacles(problem: Problem, draws: pd.DataFrame) -> dict[tuple[str, str], Obstacle]:
    """Return each pair whose long run the experiment does not show, and why."""
    species = problem.model.species
    pairs = list(combinations(species, 2))
    if only_two_times(problem):
        return dict.fromkeys(pairs, Obstacle("two_times"))
    dying = [name for name in species if dies_alone(problem, name)]
    stopped: dict[tuple[str, ...], bool] = {}
    found = {}
    for pair in pairs:
        if own := tuple(name for name in pair if name in dying):
            found[pair] = Obstacle("monocultures_die", own)
            continue
        mixtures = smallest_mixtures(problem, pair)
        stopped |= {m: _merely_stopped(problem, draws, m) for m in mixtures if m not in stopped}
        if mixtures and all(stopped[each] for each in mixtures):
            found[pair] = Obstacle("growth_stopped")
    return found
