"""The search for peaks where readings are dense, as from a plate reader.

Most of a search is spent far from the peak, and on departures and noise families that lose. Every
few readings serve for that. The last climb, and the sampling, use them all.
"""

from dataclasses import replace

import numpy as np

from fitcomp.data.schedule import Vessel
from fitcomp.inference.alternatives import Build, Peaks
from fitcomp.inference.density.problem import Problem
from fitcomp.inference.samplers.sampling import Progress
from fitcomp.inference.screening import design_effect, fit_screened, refit

_ENOUGH, _FEWEST_SAMPLES = 1000, 14  # readings in all, and samples of a usual vessel
_CLOSE = 10.0  # in log evidence: a noise family that might win on all the readings


def _samples(vessel: Vessel) -> list[float]:
    return sorted({event.time for event in vessel.events if event.kind == "read"})


def _thinned(vessel: Vessel, gap: int, phase: int) -> Vessel:
    """Keep every `gap`th sample, the last, and any at which something was done to the vessel."""
    times = _samples(vessel)
    kept = {*times[phase % gap :: gap], times[-1]}
    kept |= {event.time for event in vessel.events if event.kind != "read"}
    return replace(vessel, events=tuple(event for event in vessel.events if event.time in kept))


def fit_dense(
    problem: Problem, rng: np.random.Generator, progress: Progress, build: Build
) -> list[Peaks]:
    """Return what `fit_screened` does, without the noise families that are far behind."""
    usual = np.median([len(_samples(vessel)) for vessel in problem.vessels])
    gap = int(min(problem.size / _ENOUGH, usual / _FEWEST_SAMPLES))
    if gap < 3:
        return fit_screened(problem, rng, progress, build)
    vessels = [_thinned(vessel, gap, v) for v, vessel in enumerate(problem.vessels)]
    rough = fit_screened(replace(problem, vessels=vessels), rng, progress, build)

    def refitted(near: Peaks, repeats: float) -> Peaks:
        whole = replace(near.posterior.problem, vessels=problem.vessels, design_effect=repeats)
        return refit(whole, near, rng, build=build)

    progress("Fitting all the readings", 0.0)
    found = [refitted(rough[0], rough[0].posterior.problem.design_effect)]
    posterior = found[0].posterior
    repeats = design_effect(posterior, found[0].modes[0].theta) if problem.departures else 1.0
    if repeats != posterior.problem.design_effect:
        found = [refitted(found[0], repeats)]
    for rival in rough[1:]:
        # A gross error may lie among the readings that were left out.
        if (
            rival.posterior.noise.heavy_tailed
            or rival.log_evidence > rough[0].log_evidence - _CLOSE
        ):
            progress("Fitting all the readings", len(found) / len(rough))
            found.append(refitted(rival, repeats))
    return sorted(found, key=lambda each: -each.log_evidence)
