"""What an experiment does show, where it cannot show the long run."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy.special import logsumexp, ndtri, stdtrit

from fitcomp.data.protocol import Protocol
from fitcomp.inference.checks import long_run as design
from fitcomp.inference.density.problem import Problem
from fitcomp.inference.result import Result
from fitcomp.prediction.outcomes import probabilities
from fitcomp.prediction.summaries.intervals import Interval
from fitcomp.prediction.summaries.odds import PairOdds, clear_outcome
from fitcomp.prediction.summaries.sensitivity import undermines
from fitcomp.prediction.system import System

_LEAST_GROWTH = 4  # for a transfer to be worth asking about
_DRAWS = 1000


@dataclass(frozen=True)
class Lead:
    """A pair at the last reading of one mixed culture. It rests on the readings, and on no model.

    `ratio` is the leader's abundance over the other's, and `gain` that ratio over its first value.
    Both are geometric means over vessels. They are only bounds if `undetected`.
    """

    culture: str
    time: float
    vessels: int
    leader: str
    ratio: Interval
    gain: Interval
    least: float  # of the vessels' own ratios
    most: float
    undetected: bool  # whether a reading that they use was below detection


@dataclass(frozen=True)
class UnderTransfers(PairOdds):
    protocol: Protocol


@dataclass(frozen=True)
class OpenPair:
    """`reason` is "two_times", "monocultures_die" or "growth_stopped"."""

    species: list[str]
    reason: str
    dying: list[str]
    leads: list[Lead]
    under_transfers: UnderTransfers | None


@dataclass(frozen=True)
class LongRun:
    """`pairs` are those whose long run the experiment does not show."""

    determined: bool
    pairs: list[OpenPair]


def _fold(logs: np.ndarray, error: float, level: float) -> Interval:
    """Return a geometric mean with Student's interval or, for one vessel, that of `error`."""
    share, middle = (1 + level) / 2, float(logs.mean())
    reach = ndtri(share)
    if len(logs) > 1:
        error, reach = logs.std(ddof=1) / math.sqrt(len(logs)), stdtrit(len(logs) - 1, share)
    estimate, lower, upper = np.exp(middle + reach * error * np.array([0, -1, 1])).tolist()
    if math.isnan(error):
        return Interval(estimate, None, None, None)
    return Interval(estimate, estimate * error, lower, upper)


def _leads(levels: pd.DataFrame, pair: Sequence[str], result: Result, level: float) -> list[Lead]:
    errors = {e["species"]: e["estimate"] for e in result.variation if e["source"] == "measurement"}
    error = math.hypot(*(errors.get(name, math.nan) for name in pair))
    ratios = (levels[pair[0]] - levels[pair[1]]).rename("log").reset_index()
    leads = []
    for culture, own in ratios.groupby("culture"):
        ends = own.groupby("vessel").agg(["first", "last"])
        times = ends["time"]
        # Vessels that ended a little apart count as one sample, and those that ended early do not.
        ends = ends[times["last"] >= times["last"].max() - 0.1 * np.ptp(own["time"].to_numpy())]
        first, last = ends["log"].to_numpy().T
        sign = 1 if last.mean() >= 0 else -1
        leads.append(
            Lead(
                culture=str(culture),
                time=float(ends["time", "last"].max()),
                vessels=len(ends),
                leader=pair[sign < 0],
                ratio=_fold(sign * last, error, level),
                gain=_fold(sign * (last - first), math.sqrt(2) * error, level),
                least=float(np.exp(sign * last).min()),
                most=float(np.exp(sign * last).max()),
                undetected=not ends["seen"].to_numpy().all(),
            )
        )
    return leads


def _under_transfers(
    levels: pd.DataFrame, pair: Sequence[str], system: System, doubts: Iterable[pd.DataFrame]
) -> UnderTransfers | None:
    """Repeat the part that was seen: dilute back to the start as soon as the vessel is full.

    Nothing then rests on what happens once growth has stopped.
    """
    total = pd.Series(logsumexp(levels, axis=1), levels.index).groupby("time").mean()
    full = design.time_filled(total.index.to_numpy(), total.to_numpy())
    growth = math.exp(total[full] - total.iloc[0])
    if growth < _LEAST_GROWTH:
        return None
    protocol = Protocol(float(f"{full - total.index[0]:.3g}"), float(f"{growth:.1g}"))

    def odds(draws: pd.DataFrame) -> UnderTransfers:
        asked = replace(system, draws=draws, protocol=protocol).thinned(_DRAWS)
        shares = probabilities(asked, *pair)
        return UnderTransfers(list(pair), shares, clear_outcome(shares), len(asked.draws), protocol)

    own = odds(system.draws)
    if own.outcome in ("undecided", "washout", "unbounded"):
        return None
    return None if any(undermines(own, odds(draws)) for draws in doubts) else own


def long_run(problem: Problem, result: Result, system: System) -> LongRun:
    gross = any(
        each.code not in result.under_fault
        for each in result.cautions
        if each.code in ("misfit", "large_variation", "looks_diluted", "no_growth")
    )
    trusted = result.diagnostics["converged"] and not gross and len(system.model.species) == 2
    doubts = [*result.under_fault.values(), *result.rivals.values()]
    found = []
    for pair, obstacle in design.obstacles(problem, result.draws).items():
        leads, transfers = [], None
        for members in design.smallest_mixtures(problem, pair):
            if not (levels := design.mixture_readings(problem, members)).empty:
                leads += _leads(levels, pair, result, problem.settings.level)
                if trusted and obstacle.reason != "two_times":
                    transfers = _under_transfers(levels, pair, system, doubts)
        found.append(OpenPair(list(pair), obstacle.reason, list(obstacle.dying), leads, transfers))
    return LongRun(not found, found)
