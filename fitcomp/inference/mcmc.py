"""Choosing a sampler, and running it until it converges."""

from contextlib import nullcontext, suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from fitcomp.errors import Caution, FitcompError
from fitcomp.inference.checks.long_run import only_two_times
from fitcomp.inference.checks.sampling import sampler_cautions
from fitcomp.inference.community import bends, shifts
from fitcomp.inference.density.posterior import Posterior
from fitcomp.inference.samplers.blocks import Target
from fitcomp.inference.samplers.convergence import Convergence, assess
from fitcomp.inference.samplers.ensemble import sample_ensembles
from fitcomp.inference.samplers.gibbs import sample_blocks
from fitcomp.inference.samplers.journal import Decisions
from fitcomp.inference.samplers.modes import Mode
from fitcomp.inference.samplers.nuts import sample_nuts
from fitcomp.inference.samplers.peaks import weighed
from fitcomp.inference.samplers.sampling import Chains, Monitor, Progress
from fitcomp.inference.samplers.straightening import restorer

_ESS, _EASY_ESS = 400, 1000
_MANY_READINGS, _MANY_PARAMETERS = 3000, 20
_MOST_FOR_ENSEMBLES = 36  # parameters
_BRIEF = 0.1  # of the usual effort


def _by_ensembles(posterior: Posterior, modes: list[Mode], monitor: Monitor, **how: Any) -> Chains:
    own = restorer(posterior, modes)
    chains = sample_ensembles(
        lambda x: posterior.log_density(own(x)), modes, lambda x: monitor(own(x)), **how
    )
    return replace(chains, points=own(chains.points))


def _by_blocks(posterior: Posterior, modes: list[Mode], monitor: Monitor, **how: Any) -> Chains:
    space = posterior.space
    shared = np.arange(len(space.free), space.dimension)
    terms = (posterior.vessel_terms, space.prior_terms)
    target = Target(posterior.layout, *terms, shared, shifts(posterior), bends(posterior))
    chains = sample_blocks(target, modes[0], monitor, costs=posterior.likelihood.costs, **how)
    return replace(
        chains, convergence=replace(chains.convergence, weighed=weighed(chains.points, modes))
    )


def _order(posterior: Posterior) -> list[str]:
    """Return the samplers to try."""
    if (asked := posterior.problem.settings.sampler) != "auto":
        return [asked]
    if posterior.problem.is_community:
        return ["blocks"]
    if posterior.dimension > _MOST_FOR_ENSEMBLES:
        return ["nuts"]
    # Readings far apart leave ridges that are too bent for NUTS to do better.
    return ["emcee"] if posterior.problem.coarse else ["emcee", "nuts"]


def sample(
    posterior: Posterior,
    modes: list[Mode],
    rng: np.random.Generator,
    progress: Progress,
    journal: Path | None = None,
) -> tuple[Chains, dict[str, Any], list[Caution]]:
    """Run MCMC with the sampler that suits. Return the chains, their diagnostics and warnings."""
    space, settings = posterior.space, posterior.problem.settings
    names = [p.name for p in space.free_parameters if p.kind != "inoculum"]
    model = posterior.problem.model
    of_model = np.isin(names, [p.name for p in model.parameters(model.species)])

    def monitor(points: np.ndarray) -> Convergence:
        draws = space.draws(points.reshape(-1, space.dimension))[names].to_numpy()
        return assess(draws.reshape(*points.shape[:3], -1))

    # Two times leave the model open and its posterior hard, and the answer does not rest on it.
    effort = _BRIEF if settings.ess is None and only_two_times(posterior.problem) else 1.0
    order = _order(posterior)[: 1 if effort < 1 or settings.minutes else 2]
    dear = posterior.problem.coarse or posterior.problem.size > _MANY_READINGS
    easy = order[0] == "emcee" and not dear and posterior.dimension <= _MANY_PARAMETERS
    ess = settings.ess or (_EASY_ESS if easy else _ESS)
    attempts = []
    for sampler in order:
        shared: dict[str, Any] = {"ess": ess, "rng": rng, "progress": progress}
        shared["minutes"] = settings.minutes
        if sampler == "blocks":
            shared |= {"effort": effort, "of_model": of_model, "journal": Decisions(journal)}
            attempts.append(_by_blocks(posterior, modes, monitor, **shared))
        elif sampler == "emcee":
            attempts.append(_by_ensembles(posterior, modes, monitor, effort=effort, **shared))
        else:
            with suppress(FitcompError) if attempts else nullcontext():  # emcee's draws still stand
                shared |= {"patient": settings.ess is not None, "of_model": of_model}
                attempts.append(sample_nuts(posterior.gradient, modes, monitor, **shared))
        # With several peaks NUTS costs several times as much, and jumps no better than emcee.
        if attempts[-1].convergence.reached(ess) or len(modes) > 1:
            break
    chains = max(attempts, key=lambda each: each.convergence.progress(ess))
    found = chains.convergence
    diagnostics = {
        "converged": found.reached(ess),
        "min_ess": float(found.ess.min()),
        "max_rhat": float(found.rhat.max()),
        "sampler": chains.sampler,
        "chains": len(chains.points),
        "ess": dict(zip(names, found.ess.tolist(), strict=True)),
        "rhat": dict(zip(names, found.rhat.tolist(), strict=True)),
        "min_tail_ess": float(found.tail_ess.min()),
        "tail_ess": dict(zip(names, found.tail_ess.tolist(), strict=True)),
        "peaks": len(modes),
    }
    if chains.sampler == "nuts":
        diagnostics |= {"divergences": chains.divergences, "saturated_depth": chains.saturated}
    return chains, diagnostics, sampler_cautions(chains, names, of_model, ess)
