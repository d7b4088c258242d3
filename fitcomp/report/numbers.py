"""Draws into intervals, and numbers into text. Only text is rounded."""

import math
from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike

from fitcomp.checks import check_level

Interval = dict[str, float | None]


def finite(value: float) -> float | None:
    """Return a float that JSON can hold, or None."""
    return float(value) if math.isfinite(value) else None


def interval(draws: ArrayLike, level: float) -> Interval:
    """Return the median, SD and equal-tailed interval of the draws that are not NaN.

    Infinite draws keep their rank. Whatever is undefined or infinite is None.
    """
    check_level(level)
    values = np.ravel(np.asarray(draws, dtype=float))
    values = values[~np.isnan(values)]
    if not len(values):
        return dict.fromkeys(("estimate", "sd", "lower", "upper"))
    shares = [0.5, (1 - level) / 2, (1 + level) / 2]
    with np.errstate(invalid="ignore", over="ignore"):
        if np.isfinite(values).all():
            middle, lower, upper = np.quantile(values, shares)
        else:
            middle, lower, upper = np.quantile(values, shares, method="nearest")
        sd = (values - middle).std(ddof=1 if len(values) > 1 else 0)
    return {
        "estimate": finite(middle),
        "sd": finite(sd),
        "lower": finite(lower),
        "upper": finite(upper),
    }


def number(value: float | None, digits: int = 3) -> str:
    """Return `digits` significant figures, with an exponent only for very large or small values."""
    if value is None or math.isnan(value):
        return "undefined"
    if value == 0:
        return "0"
    if 10**digits - 0.5 <= abs(value) < 1e6:
        return f"{value:.0f}"
    return f"{value:.{digits}g}"


def bounds(summary: Mapping[str, float | None]) -> str:
    """Return an interval's ends, as in "0.389 to 0.436", with the digits that tell them apart."""
    lower, upper = summary["lower"], summary["upper"]
    if lower is None and upper is None:
        return "undefined"
    if lower is None or upper is None:
        return f"up to {number(upper)}" if lower is None else f"{number(lower)} or more"
    digits = next((d for d in range(3, 8) if number(lower, d) != number(upper, d)), 3)
    return f"{number(lower, digits)} to {number(upper, digits)}"


def probability(value: float, draws: int = 1000) -> str:
    """Return a probability as text, never as 0 or 1 and no finer than this many draws allow."""
    finest = 0.001 if draws >= 3000 else 0.01 if draws >= 200 else 0.05 if draws >= 50 else 0.1
    if value < finest:
        return f"<{finest:g}"
    if value > 1 - finest:
        return f">{1 - finest:g}"
    return f"{value:.2f}" if 0.01 <= value <= 0.99 else f"{value:.3f}"


def percent(share: float) -> str:
    """Return a level or a share, as in "95%"."""
    return f"{100 * share:.3g}%" if share < 0.9995 else f"{100 * share:g}%"
