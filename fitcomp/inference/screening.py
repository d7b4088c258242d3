"""Which departures from the model the data show, and how much of the misfit replicates share.

Departures that could change a verdict without being seen are always fitted. The others, such as a
lag, show plainly if they matter. They are all fitted at once, and kept only where the data favour
them, so that a culture which has none is fitted as quickly and sharply as by the plain model.
"""

import math
from contextlib import suppress
from dataclasses import replace

import numpy as np
import pandas as pd

from fitcomp.errors import FitcompError
from fitcomp.inference.alternatives import Build, Peaks, fit_families
from fitcomp.inference.density.posterior import Posterior
from fitcomp.inference.density.problem import Problem
from fitcomp.inference.samplers.modes import find_modes
from fitcomp.inference.samplers.sampling import Progress

_WORTH_KEEPING = 2.5  # a log Bayes factor, for prior odds of 1 in 12 against each
_BEYOND_DOUBT = 40.0  # one so large that no refit is needed to confirm it
_SLIGHT = 1.1  # a design effect below this is not worth another fit


def fit_screened(
    problem: Problem, rng: np.random.Generator, progress: Progress, build: Build = Posterior
) -> list[Peaks]:
    """Return the peaks under each noise family, with the departures that are worth keeping."""
    found = fit_families(problem.keeping(()), rng, progress, build)
    # Separate generations have no departures to look for, but replicates may share bad years.
    if not (problem.departures or problem.demographic):
        return found
    with suppress(FitcompError):  # the simple fit still stands
        whole = best = found[0]
        if problem.departures:
            progress("Looking for departures", 0.0)
            whole = refit(problem, found[0], rng, tries=1)
            best = _pruned(whole, found[0], rng)
        repeated = design_effect(whole.posterior, whole.modes[0].theta)
        if best is not found[0] or repeated > 1:
            chosen = replace(best.posterior.problem, design_effect=repeated)
            return fit_families(chosen, rng, progress, build, near=[best])
    return found


def refit(
    problem: Problem,
    near: Peaks,
    rng: np.random.Generator,
    tries: int = 0,
    build: Build = Posterior,
) -> Peaks:
    """Return the peaks of `problem`, climbing from those of a like one with the same noise."""
    posterior = build(problem, near.posterior.noise)
    return Peaks(
        posterior, find_modes(posterior, rng, tries=tries, starts=near.starts_for(posterior))
    )


def _screened(peaks: Peaks) -> set[str]:
    return {p.name for p in peaks.posterior.problem.departures if p.screened}


def _worth(peaks: Peaks) -> float:
    """Return the log evidence, less the prior odds against each screened departure."""
    return peaks.log_evidence - _WORTH_KEEPING * len(_screened(peaks))


def _pruned(whole: Peaks, simple: Peaks, rng: np.random.Generator) -> Peaks:
    """Drop the departures that the normal approximation rules out. It flatters those that stand in
    for each other, such as a lag and a background, so refit without each of the rest too."""
    problem, best = whole.posterior.problem, whole

    def fitted(names: set[str]) -> Peaks:
        return refit(problem.keeping(names), best, rng) if names else simple

    while set(support := _supported(best)) != _screened(best):
        best = fitted(set(support))
    for name in sorted(support, key=support.__getitem__):
        if support[name] < _BEYOND_DOUBT:
            best = max(best, fitted(_screened(best) - {name}), key=_worth)
    return max(simple, best, key=_worth)


def _supported(peaks: Peaks) -> dict[str, float]:
    """Drop the least supported departure until all are worth keeping; return their support.

    Each Bayes factor is the Savage-Dickey ratio of the normal approximation, given that the
    departures already dropped are neutral. So of two that explain the same thing, one stays.
    """
    whole, mode = peaks.posterior, peaks.modes[0]
    neutral, free = {}, whole.space.free_parameters
    for i, p in enumerate(free):
        if p.screened and p in whole.problem.departures:
            neutral[i] = whole.space.neutral_coordinate(p)
    mean, covariance = mode.theta.copy(), mode.root @ mode.root.T

    def support(i: int) -> float:
        if free[i].only_above and mean[i] < neutral[i]:
            return -math.inf
        gap, variance = mean[i] - neutral[i], covariance[i, i]
        return float(0.5 * (gap**2 / variance + math.log(variance) - neutral[i] ** 2))

    while neutral and support(weakest := min(neutral, key=support)) < _WORTH_KEEPING:
        gain = covariance[weakest] / covariance[weakest, weakest]
        mean += gain * (neutral.pop(weakest) - mean[weakest])
        covariance = covariance - np.outer(gain, covariance[weakest])
    return {free[i].name: support(i) for i in neutral}


def design_effect(posterior: Posterior, theta: np.ndarray) -> float:
    """Return how many readings tell as much as one independent reading would.

    Replicates that miss the model in the same way at the same time repeat one error. This is the
    variance of their residuals' sum over what it would be if they were independent, less two
    standard errors, so that data which the model describes lose nothing.
    """
    likelihood = posterior.likelihood
    trace = likelihood.trace(posterior.space.expand(theta[None]))
    scored = ~likelihood.opens & (trace.curvature[:, 0] > 1e-9)
    residuals = (trace.slope[scored, 0] / np.sqrt(trace.curvature[scored, 0])).clip(-3, 3)
    table = posterior.problem.experiment.table.iloc[likelihood.rows[scored]]
    powers = pd.DataFrame({power: residuals**power for power in (1, 2, 4)}, index=table.index)
    sums = powers.groupby([table[key] for key in ("culture", "species", "time")]).sum()
    error = math.sqrt(2 * max((sums[2] ** 2 - sums[4]).sum(), 0))
    found = ((sums[1] ** 2).sum() - 2 * error) / max(sums[2].sum(), 1e-9)
    return float(found) if found > _SLIGHT else 1.0
