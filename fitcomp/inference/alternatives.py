"""The fit under other assumptions: each noise family, and other priors."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from fitcomp.errors import DataError, FitcompError
from fitcomp.inference.density.posterior import Posterior
from fitcomp.inference.density.problem import Problem
from fitcomp.inference.samplers.modes import Mode, find_modes
from fitcomp.inference.samplers.proposal import Proposal, resample
from fitcomp.inference.samplers.sampling import Progress
from fitcomp.inference.samplers.straightening import restorer
from fitcomp.observation.noise import FAMILIES, noise_named
from fitcomp.observation.noise.base import Noise

PLAUSIBLE = 4.0
"""A family is plausible within this much log evidence of the best: odds of about 1 in 50."""

FEW_PARAMETERS = 24
"""Up to here, proposals fitted to the whole posterior are accepted often enough to be useful."""

_DRAWS = 1000

Build = Callable[[Problem, Noise], Posterior]


@dataclass(frozen=True)
class Peaks:
    posterior: Posterior
    modes: list[Mode]

    @property
    def log_evidence(self) -> float:
        return float(np.logaddexp.reduce([mode.log_mass for mode in self.modes]))

    def starts_for(self, other: Posterior) -> list[np.ndarray]:
        return [other.space.adopt(self.posterior.space, mode.theta) for mode in self.modes]


def allowed_families(problem: Problem) -> list[Noise]:
    counts = problem.readings.are_counts
    census = problem.demographic and problem.readings.are_individuals
    if problem.settings.noise == "auto":
        able = [family for family in FAMILIES.values() if counts or not family.needs_counts]
        return [family for family in able if census or not family.exact]
    family = noise_named(problem.settings.noise)
    if family.exact and not census:
        raise DataError(
            f"--noise {family.name} needs whole numbers of individuals of each species, and "
            "--model ricker or beverton-holt with its variation. Use --noise counts for samples."
        )
    if family.needs_counts and not counts:
        raise DataError(
            f"--noise {family.name} needs the number actually counted, but the readings are not "
            "whole multiples of one unit, or some lie below a limit. Give --count-unit (the "
            "abundance that one counted individual stands for), or use --noise growing."
        )
    return [family]


def fit_families(
    problem: Problem,
    rng: np.random.Generator,
    progress: Progress,
    build: Build = Posterior,
    near: Sequence[Peaks] = (),
) -> list[Peaks]:
    """Return the peaks under each noise family that the settings allow, the best family first.

    Every family's likelihood is a density on the scale of the readings, so evidences compare.
    The search starts afresh, unless there are peaks of a like problem to start `near`.
    """
    families = allowed_families(problem)
    if near:
        families.sort(key=lambda family: family is not near[0].posterior.noise)
    found: list[Peaks] = []
    for done, family in enumerate(families):
        progress("Finding the best fit", done / len(families))
        posterior = build(problem, family)
        small = posterior.dimension <= 2 * FEW_PARAMETERS
        if not found:
            starts = [start for each in near for start in each.starts_for(posterior)]
            tries = 0 if near else 4 if small else 2
            found.append(Peaks(posterior, find_modes(posterior, rng, tries=tries, starts=starts)))
            continue
        best = max(found, key=lambda each: each.log_evidence)
        starts = best.starts_for(posterior)
        with suppress(FitcompError):  # the data are impossible under this family
            found.append(
                Peaks(
                    posterior,
                    find_modes(posterior, rng, tries=int(small and not near), starts=starts),
                )
            )
    return sorted(found, key=lambda each: -each.log_evidence)


def approximate_points(candidate: Peaks, rng: np.random.Generator) -> np.ndarray:
    """Return quick draws: Laplace's, corrected by importance sampling if parameters are few."""
    posterior = candidate.posterior
    if posterior.dimension > FEW_PARAMETERS:
        return candidate.modes[0].sample(_DRAWS, rng)
    proposal, own = Proposal.around(candidate.modes), restorer(posterior, candidate.modes)
    for _ in range(2):
        points = proposal.sample(2 * _DRAWS, rng)
        log_weights = posterior.log_density(own(points)) - proposal.log_density(points)
        points = points[resample(log_weights, rng)]
        proposal = proposal.refitted(points, 1)
    return own(points)


def other_priors(
    posterior: Posterior, points: np.ndarray, rng: np.random.Generator
) -> dict[str, np.ndarray]:
    """Return, for each of a few other priors, the indices that turn these draws into its own.

    A community's hierarchy learns its own centre and spread, so only its other priors are varied.
    """
    model, space = posterior.problem.model, posterior.space
    dynamic = set(model.parameters(model.species))
    free = [(i, p) for i, p in enumerate(space.free_parameters) if p in dynamic]
    used = posterior.likelihood.used[space.free]
    pooled = [i for i, p in free if p.pooled and used[i] and not space.hierarchical]
    plain = [i for i, p in free if not p.pooled] + pooled
    changes = {"priors twice as wide": 0.375 * (points[:, plain] ** 2).sum(axis=1)}
    if pooled:
        changes["a prior for weaker interactions"] = -0.5 * points[:, pooled].sum(axis=1)
        changes["a prior for stronger interactions"] = 0.5 * points[:, pooled].sum(axis=1)
    chosen = {label: resample(change, rng) for label, change in changes.items()}
    # Weights that rest on a few draws would show Monte Carlo error, not sensitivity.
    return {
        k: rows
        for k, rows in chosen.items()
        if len(rows) ** 2 / (np.bincount(rows) ** 2).sum() > 100
    }
