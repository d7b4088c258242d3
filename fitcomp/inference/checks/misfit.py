"""Whether the readings follow the model's shape, and how far the fit could be off if not."""

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.special import chdtrc, ndtr

from fitcomp.data.experiment import group_codes
from fitcomp.errors import Caution
from fitcomp.inference.checks.finding import TRIED, Finding
from fitcomp.inference.density.posterior import Posterior
from fitcomp.inference.density.problem import Problem
from fitcomp.inference.samplers.modes import Mode
from fitcomp.phrases import listed

FALSE_ALARMS = 0.02
"""Of each check, on data that the model describes."""

_PHASES = 6
_ABSORBED = 1.7  # a miss over what the fit leaves of it, as measured by refitting
_GROSS = 0.7  # a shared miss in log abundance, about twofold, beyond which no response is linear
_REMEDIES = {
    "lag": "starts more slowly than the model allows, as after a lag. Try --model lag",
    "overshoot": "overshoots and then falls back. Fit the readings up to the peak, or try "
    "--model glv if one species feeds on another",
    "decline": "declines after its peak even when alone, as when a medium ages. Fit only the "
    "readings up to the plateau, or give the --loss-rate",
    "other": "follows another shape than the model's. Check the protocol options, and rank other "
    "models with `fitcomp compare`",
}


def _shape(problem: Problem, name: str, own: pd.DataFrame) -> str:
    """Name the departure: a fall alone, which no logistic curve makes, or a slow start."""
    if problem.model.stepper.discrete:
        return "other"
    falls = []
    for vessel, course in zip(problem.vessels, problem.courses, strict=True):
        if vessel.members == (name,) and len(course[name]) >= 6:
            level = np.convolve([p.log_abundance for p in course[name]], [0.5, 0.5], "valid")
            middle = level[(level.argmax() + len(level)) // 2]
            falls.append((level.max() - level[-1], middle - level[-1]))
    if falls and f"overshoot[{name}]" not in problem.named:  # which allows for a fall already
        whole, late = np.median(falls, axis=0)
        if whole > 0.3:
            return "decline" if late > 0.25 * whole else "overshoot"
    early = own.loc[own["turn"] == 0, "score"]
    # The lag model has no resources, and is no remedy for itself.
    could_lag = not (problem.model.resources or problem.model.has_lag)
    return "lag" if could_lag and early.mean() < -0.5 else "other"


def _scored(posterior: Posterior, scores: np.ndarray) -> pd.DataFrame:
    """Return the readings that have a residual, indexed by their place in `scores`."""
    likelihood = posterior.likelihood
    table, scored = posterior.problem.experiment.table, np.flatnonzero(~np.isnan(scores))
    rows, vessel = likelihood.rows[scored], likelihood.owner[scored]
    name, time, culture = (table[key].to_numpy()[rows] for key in ("species", "time", "culture"))
    series = group_codes(name, vessel)
    sizes, turn = np.bincount(series), pd.Series(series).groupby(series).cumcount().to_numpy()
    columns = {"name": name, "time": time, "culture": culture, "score": scores[scored].clip(-3, 3)}
    return pd.DataFrame(columns | {"turn": turn, "phase": turn * _PHASES // sizes[series]}, scored)


def systematic_misfit(posterior: Posterior, scores: np.ndarray) -> list[Caution]:
    """Look for residuals that share a sign: at one time or phase of a culture, or in a row."""
    problem, frame = posterior.problem, _scored(posterior, scores)
    found: dict[str, list[str]] = {}
    for name, own in frame.groupby("name"):
        score, phase, turn = (own[key].to_numpy() for key in ("score", "phase", "turn"))
        culture, time = own["culture"], own["time"]
        chances = []
        for keys in ((culture, phase), (culture, time), (turn.clip(max=3), phase)):
            cell = group_codes(*keys)
            sizes = np.bincount(cell)
            squares = float((np.bincount(cell, score) ** 2 / sizes).sum())
            # With many readings, a departure too slight to matter would still be detected.
            matters = squares - len(sizes) > 0.04 * len(own)
            chances.append(chdtrc(len(sizes), squares) if matters else 1.0)
        products = (score[1:] * score[:-1])[turn[1:] > 0]  # a vessel's readings are consecutive
        if len(products) and products.mean() > 0.1:
            chances.append(ndtr(-products.sum() / np.sqrt((products**2).sum())))
        if min(chances) < FALSE_ALARMS / (4 * frame["name"].nunique()):
            found.setdefault(_shape(problem, str(name), own), []).append(str(name))
    return [
        Caution(
            "misfit",
            f"The model misses a pattern in the readings: {'each of ' * (len(names) > 1)}"
            f"{listed(names)} {_REMEDIES[shape]}.",
        )
        for shape, names in found.items()
    ]


def shared_misfit(posterior: Posterior, mode: Mode, scores: np.ndarray) -> tuple[np.ndarray, float]:
    """Return how the misfit could have moved the fit, and its largest size in log abundance.

    Each species misses the model by some amount that all its readings in one phase of one culture
    share. Misses of that size which happen to mimic a parameter leave no residual, and move the
    estimate instead. Each row is the fit's linear response to one such miss.
    """
    likelihood, u = posterior.likelihood, posterior.space.expand(mode.theta[None])
    frame, trace = _scored(posterior, scores), likelihood.trace(u)
    repeats = getattr(posterior.problem, "design_effect", 1.0)
    cell = frame.groupby(["name", "culture", "phase"])
    size, rows = cell["score"].transform("size"), frame.index.to_numpy()
    # What the posterior already allows for must not count twice.
    excess = _ABSORBED**2 * (cell["score"].transform("mean") ** 2 - 1 / size) - (repeats - 1) / size
    miss = np.sqrt(excess.groupby(frame["name"]).transform("mean").clip(lower=0))
    weight = miss * np.sqrt(trace.curvature[rows, 0].clip(0)) / repeats
    misses = sparse.csr_array((weight, (cell.ngroup(), rows)), (cell.ngroups, len(scores)))
    pulls = (misses @ likelihood.reading_slopes(u[0], of_mean=True)).toarray()
    response = posterior.space.pull_back(mode.theta, pulls) @ mode.root @ mode.root.T

    readings, read = posterior.problem.readings, likelihood.rows[rows]
    gap = pd.Series(np.log(readings.value[read]) - trace.mean[rows, 0], frame.index)
    gap = gap.mask(readings.censored[read], gap.clip(upper=0))  # any level below a limit fits it
    typical = gap.groupby(cell.ngroup()).transform("median").abs().groupby(frame["name"]).median()
    return response, float(typical.max())


def weighed_misfit(
    posterior: Posterior, mode: Mode, scores: np.ndarray, rng: np.random.Generator
) -> list[Finding]:
    if not (cautions := systematic_misfit(posterior, scores)):
        return []
    response, size = shared_misfit(posterior, mode, scores)
    if size > _GROSS or not np.isfinite(response).all():
        return [Finding(each) for each in cautions]
    shift = rng.standard_normal((TRIED, len(response))) @ response
    return [Finding(each, shift) for each in cautions]
