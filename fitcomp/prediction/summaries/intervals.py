"""Draws into intervals."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from fitcomp.checks import check_level


@dataclass(frozen=True)
class Interval:
    """Whatever is undefined or infinite is None."""

    estimate: float | None
    sd: float | None
    lower: float | None
    upper: float | None


def interval(draws: ArrayLike, level: float) -> Interval:
    """Return the median, SD and equal-tailed interval of the draws that are not NaN.

    Infinite draws keep their rank.
    """
    check_level(level)
    values = np.sort(np.asarray(draws, dtype=float), axis=None)  # quicker than np.quantile
    values = values[: np.searchsorted(values, np.nan)]
    if not len(values):
        return Interval(None, None, None, None)
    ranks = (len(values) - 1) * np.array([0.5, (1 - level) / 2, (1 + level) / 2])
    with np.errstate(invalid="ignore", over="ignore"):
        if np.isfinite(values[[0, -1]]).all():
            below, above = values[np.floor(ranks).astype(int)], values[np.ceil(ranks).astype(int)]
            middle, lower, upper = below + (above - below) * (ranks % 1)
        else:
            middle, lower, upper = values[ranks.round().astype(int)]
        sd = (values - middle).std(ddof=1 if len(values) > 1 else 0)
    return Interval(*(float(x) if math.isfinite(x) else None for x in (middle, sd, lower, upper)))


def intervals(names: Sequence[str], rows: Iterable[ArrayLike], level: float) -> dict[str, Interval]:
    return {name: interval(row, level) for name, row in zip(names, rows, strict=True)}


def steady_band(values: np.ndarray, level: float) -> np.ndarray:
    """Return the median, lower and upper end along the last axis, for drawing. NaN is left out.

    Each is the mean of several nearby quantiles, so that a curve does not kink where draws cross.
    """
    tail = (1 - level) / 2
    around = np.outer([0.05, tail / 2, tail / 2], np.linspace(-1, 1, 15))
    quantile = np.nanquantile if np.isnan(values).any() else np.quantile
    return quantile(values, around + [[0.5], [tail], [1 - tail]], axis=-1).mean(axis=1)
