"""What the readings say about how they were made: counting units and detection limits."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from fitcomp.checks import PerSpecies
from fitcomp.data.experiment import VESSEL, at_start, group_codes, measures
from fitcomp.data.schedule import column
from fitcomp.errors import DataError
from fitcomp.observation.noise.base import Channel
from fitcomp.phrases import counted

_MOST_COUNTED = 2000  # a larger median count means rounding, or counting error too small to matter


@dataclass(frozen=True)
class Readings:
    """Arrays with an entry for each row of the table, and the channels that they name."""

    channels: dict[str, Channel]
    channel: np.ndarray
    measure: np.ndarray
    value: np.ndarray  # the limit, where censored
    censored: np.ndarray
    unit: np.ndarray  # NaN where the reading is not a count
    notes: tuple[str, ...]

    @property
    def are_counts(self) -> bool:
        """Whether every reading is a count. "Below 10" is none, unless the unit is 10 too."""
        read = ~np.isnan(self.value)
        vague = self.censored & (self.value > 1.001 * self.unit)
        return bool(np.isfinite(self.unit[read]).all() and not vague.any())

    @property
    def are_individuals(self) -> bool:
        """Whether every reading counts the individuals of one species, one by one."""
        read = ~np.isnan(self.value)
        ones = np.isclose(self.unit[read], 1) & (self.measure[read] == "abundance")
        return self.are_counts and bool(ones.all())


def channel_names(table: pd.DataFrame) -> np.ndarray:
    measure, name = (each.to_numpy(dtype=object) for each in (measures(table), table["species"]))
    return np.where((measure == "total") | (measure == "fraction"), measure, name)


def counting_unit(values: np.ndarray) -> float | None:
    """Return the largest step of which all these positive readings are multiples, if any."""
    levels = np.unique(values)
    gaps = np.diff(levels, prepend=0.0)
    gaps = gaps[gaps > 1e-5 * levels]
    if len(gaps) < 5:
        return 1.0 if np.all(levels == np.round(levels)) else None
    for unit in gaps.min() / np.arange(1, 11):
        # Readings are rounded, so refine the step on small multiples before trying large ones.
        for reach in (10, 100, 1000, np.inf):
            near = levels[levels <= max(reach * unit, levels[0])]
            counts = np.maximum(np.round(near / unit), 1)
            unit = near @ counts / (counts @ counts)
        if np.abs(levels / unit - np.round(levels / unit)).max() < 0.03:
            return float(unit) if np.median(values) / unit <= _MOST_COUNTED else None
    return None


def _for(option: PerSpecies, name: str) -> float | None:
    return option.get(name) if isinstance(option, Mapping) else option


def _zeros_note(name: str, count: int, step: float | None, limit: float, share: float) -> str:
    found = f"{name} is zero or less in {counted(count, 'reading')}. That is taken to mean"
    if step is not None:
        return (
            f"{found} that none was counted, and one counted individual to stand for an abundance "
            f"of {step:.3g} (--count-unit changes this)."
        )
    rest = f", or below {share:.2g} of the rest of the sample" if share else ""
    return (
        f"{found} anything below {limit:.3g}, which is its lowest reading after the start{rest} "
        "(--detection-limit changes this)."
    )


def interpret(table: pd.DataFrame, detection_limit: PerSpecies, count_unit: PerSpecies) -> Readings:
    """Turn every zero, negative reading and "<x" into a reading censored at a stated limit.

    With no limit given, it is half a counting unit, or else the smallest positive reading of that
    species. First readings do not set the limit of later ones, since they are often computed from
    the inoculum. Species counted on one plate hide a rare one behind the common ones, so a limit
    is also at least the smallest ratio ever seen to the rest of the sample.
    """
    names, measure = channel_names(table), measures(table).to_numpy(dtype=object)
    value, stated, unit = (column(table, c).copy() for c in ("abundance", "below", "count_unit"))
    for flag, option in (("--detection-limit", detection_limit), ("--count-unit", count_unit)):
        unknown = set(option) - set(names) if isinstance(option, Mapping) else set()
        if unknown:
            raise DataError(
                f"{flag} names {min(unknown)!r}, but the table has {', '.join(sorted(set(names)))}."
            )
    first = at_start(table, ~np.isnan(value))
    sample = group_codes(*(table[key] for key in (*VESSEL, "time")))
    seen = np.where((measure == "abundance") & (value > 0), value, 0.0)
    others = np.where(measure == "abundance", np.bincount(sample, seen)[sample] - seen, 0.0)

    censored = value <= 0
    channels, notes, bounded = {}, [], set()
    for name in sorted(set(names[~np.isnan(value)])):
        own = names == name
        positive = own & (value > 0)
        if not positive.any():
            raise DataError(
                f"{name!r} was never seen: all its readings are zero, negative or blank, so "
                "nothing sets its scale. Delete its rows, or leave out its cultures with "
                "--where 'culture!=NAME'."
            )
        step = _for(count_unit, name)
        if step is None and not (value[own] < 0).any():
            given = unit[own & (unit > 0)]
            step = float(np.median(given)) if len(given) else counting_unit(value[positive])
        unit[own & ~(unit > 0)] = np.nan if step is None else step

        limit, share = _for(detection_limit, name), 0.0
        if limit is not None:
            censored |= own & (value < limit)
            stated[own & np.isnan(stated)] = limit
        else:
            later = positive & ~first if (positive & ~first).any() else positive
            limit = float(value[later].min())
            mixed = later & (others > 0)
            if step is None and mixed.any():
                share = float((value[mixed] / others[mixed]).min())
            guessed = own & censored & np.isnan(stated)
            floor = np.where(first, value[positive].min(), np.maximum(limit, share * others))
            stated[guessed] = np.where(np.isnan(unit), floor, unit / 2)[guessed]
            limit = limit if step is None else step / 2
            if guessed.any():
                notes.append(_zeros_note(name, int(guessed.sum()), step, limit, share))
        if (own & censored).any() or _for(detection_limit, name) is not None:
            bounded.add(name)
        low, high = np.quantile(value[positive], [0.1, 1.0])
        channels[name] = Channel(
            name,
            float(low),
            float(high),
            limit,
            min(limit, value[positive].min()),
            share,
            step,
            bool((own & censored).any()),
        )

    # A species that was always seen shows only an upper bound on its limit. Forecasts borrow the
    # limits of those that were not, or else put it well below the smallest reading.
    lowest = min((channels[name].limit for name in bounded), default=0.0)
    # Likewise, only a zero beside other species shows that they can hide it.
    hidden = set(names[censored & ~first & (others > 0)])
    shares = [channels[name].share_limit for name in hidden if channels[name].share_limit]
    for name, channel in channels.items():
        if name not in bounded and channel.unit is None:
            channel = replace(channel, limit=min(lowest, channel.limit) or channel.least / 10)
        if name not in hidden:
            share = min(channel.share_limit, min(shares, default=0.0))
            channel = replace(channel, share_limit=share)
        channels[name] = channel
    value[censored] = stated[censored]
    return Readings(channels, names, measure, value, censored, unit, tuple(notes))
