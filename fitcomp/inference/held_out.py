"""How well a model predicts vessels that it was not fitted to.

The density of the left-out vessels given the rest is Z(all) / Z(rest), where Z is the evidence.
Each Z is integrated around its own peak. That stays accurate when one vessel holds most of what is
known of a parameter, where averaging its likelihood over the other vessels' draws would not.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import stats
from scipy.special import logsumexp

from fitcomp.data.schedule import Vessel
from fitcomp.inference.alternatives import FEW_PARAMETERS
from fitcomp.inference.density import space
from fitcomp.inference.density.posterior import Posterior
from fitcomp.inference.samplers import proposal as proposals
from fitcomp.inference.samplers.modes import Mode, find_modes
from fitcomp.inference.samplers.proposal import Proposal, resample

MOST_FOLDS = 12
_DRAWS = 500  # in a round of importance sampling
_ENOUGH = 100  # effective draws: a Monte Carlo error of about 0.1 in log evidence
_ROUNDS = 5


@dataclass(frozen=True)
class HeldOut:
    scores: np.ndarray  # each fold's log predictive density
    error: float  # the Monte Carlo error of their sum; NaN under Laplace's approximation


def folds(vessels: Sequence[Vessel]) -> list[list[int]]:
    """Leave out one vessel at a time or, of many, deal like vessels out to different folds."""
    order = sorted(range(len(vessels)), key=lambda v: vessels[v].members)
    count = min(len(order), MOST_FOLDS)
    return [order[k::count] for k in range(count)]


def log_evidence(
    posterior: Posterior, modes: list[Mode], rng: np.random.Generator, effort: int = 1
) -> tuple[float, float]:
    """Return the log evidence and its Monte Carlo error, by adaptive importance sampling.

    With many parameters no proposal is close enough, so it is Laplace's, with an error of NaN.
    """
    size, pooled = posterior.dimension, len(posterior.space.pooled)
    # The prior and the proposal both leave out their normalising constants.
    constant = (size - pooled) * stats.norm.logpdf(0) + pooled * stats.t.logpdf(0, space.TAILS)
    if size > 2 * FEW_PARAMETERS:
        mass = logsumexp([mode.log_mass for mode in modes])
        return float(mass + size / 2 * math.log(2 * math.pi) + constant), math.nan
    constant -= stats.multivariate_t.logpdf(np.zeros(size), np.zeros(size), df=proposals.TAILS)
    proposal, seen = Proposal.around(modes), []
    for _ in range(_ROUNDS):
        points = proposal.sample(effort * _DRAWS, rng)
        logs = posterior.log_density(points) - proposal.log_density(points)
        seen.append(np.where(np.isnan(logs), -np.inf, logs))
        # The first round only shapes the proposal, unless it is good enough by itself.
        kept = np.concatenate(seen[1:] or seen)
        effective = math.exp(2 * logsumexp(kept) - logsumexp(2 * kept))
        if effective >= effort * _ENOUGH:
            break
        proposal = proposal.refitted(points[resample(seen[-1], rng)], 1)
    mean = logsumexp(kept) - math.log(len(kept))
    return float(mean + constant), math.sqrt(max(1 / effective - 1 / len(kept), 0))


def held_out(posterior: Posterior, modes: list[Mode], rng: np.random.Generator) -> HeldOut:
    """Refit without each fold, from the peaks of the whole fit, and score that fold."""
    problem = posterior.problem
    left_out = folds(problem.vessels)
    # Its error enters every fold's score, so it gets the most draws.
    whole, error = log_evidence(posterior, modes, rng, effort=2 * len(left_out))
    parts = []
    for fold in left_out:
        kept = [v for v in range(len(problem.vessels)) if v not in fold]
        rest = Posterior(problem.only(kept), posterior.noise)
        starts = [rest.space.adopt(posterior.space, mode.theta) for mode in modes]
        parts.append(log_evidence(rest, find_modes(rest, rng, tries=0, starts=starts), rng))
    evidences, errors = np.array(parts).T
    return HeldOut(whole - evidences, math.hypot(len(parts) * error, *errors))
