"""The paths that a pair's mixtures took through the phase plane."""

from contextlib import suppress

import numpy as np
import pandas as pd

from fitcomp.data.experiment import measures
from fitcomp.data.schedule import Vessel
from fitcomp.errors import FitcompError
from fitcomp.workflows.fit.figures.courses import evenly
from fitcomp.workflows.fit.record import FitRecord
from fitcomp.workflows.outcome.figures.pair import VesselPath

_MOST_PATHS = 12


def _side_by_side(table: pd.DataFrame, value: str, vessel: Vessel) -> pd.DataFrame:
    """Return a column for each member, and a row for each time; at a transfer, two."""
    own = (table["culture"] == vessel.culture) & (table["replicate"] == vessel.replicate)
    rows = table[own & (measures(table) == "abundance")]
    rows = rows.assign(turn=rows.groupby(["time", "species"]).cumcount())
    wide = rows.pivot(index=["time", "turn"], columns="species", values=value)
    return wide.reindex(columns=vessel.members).dropna()


def _cycle_means(course: pd.DataFrame, transfers: list[float]) -> pd.DataFrame:
    """Return the average over each cycle that is about whole, which is what isoclines describe."""
    time = course.index.get_level_values("time").to_numpy()
    areas = (course + course.shift()).iloc[1:].mul(np.diff(time) / 2, axis=0)
    cycle = np.searchsorted(transfers, time[1:])
    spans = pd.Series(np.diff(time)).groupby(cycle).sum()
    return areas.groupby(cycle).sum().div(spans, axis=0)[spans > 0.6 * spans.max()]


def pair_paths(fit: FitRecord, a: str, b: str) -> list[VesselPath]:
    """Return the paths of some vessels that hold just this pair, evenly chosen."""
    mixed = [vessel for vessel in fit._problem.vessels if set(vessel.members) == {a, b}]
    mixed, found = [mixed[k] for k in evenly(len(mixed), _MOST_PATHS)], []
    with suppress(FitcompError):  # the isoclines are worth drawing even if no course is
        courses = fit._courses([(vessel.culture, vessel.replicate) for vessel in mixed])
        for vessel in mixed:
            course = _side_by_side(courses, "median", vessel)
            readings = _side_by_side(fit.experiment.table, "abundance", vessel)
            if len(course) < 2:
                continue
            # A background or an efficiency parts what is read from the abundances on the axes.
            readings *= (course / _side_by_side(courses, "expected", vessel)).reindex(
                readings.index
            )
            last = course.index[-1][0]
            if transfers := [e.time for e in vessel.events if e.kind == "dilute" and e.time < last]:
                course, readings = _cycle_means(course, transfers), readings.iloc[:0]
            found.append(VesselPath(*(each[[a, b]].to_numpy(float) for each in (course, readings))))
    return found
