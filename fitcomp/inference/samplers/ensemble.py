"""MCMC with emcee: independent ensembles, run until they agree. Quickest for few parameters."""

import math
from collections.abc import Callable
from itertools import islice

import numpy as np

from fitcomp.inference.samplers.modes import Mode
from fitcomp.inference.samplers.proposal import Bent, Proposal, Warped, resample
from fitcomp.inference.samplers.sampling import Chains, Clock, Monitor, Progress

ENSEMBLES = 4
_MOST_EVALUATIONS = 800_000  # for each 1,000 effective draws asked for
_USUAL_EVALUATIONS = 4000  # for each parameter
_EASY = 0.55  # where walkers move in this share of their steps, one t distribution is enough
_HARD = 0.3  # and where in less than this, they slide as well as jump
_KEPT_STEPS = 16  # at least, and under twice as many, unless more effective draws are asked for
_UNSEEN = 0.35
"""The proposal learns nothing from this last share of the walk. One that was fitted to where the
walkers now stand would let them leave the tails too soon, and narrow intervals by about 5%."""


def _walkers(ess: int, dimension: int) -> int:
    """Many share the cost of a step in Python, but each needs longer with more parameters."""
    return int(np.clip(2 ** math.floor(math.log2(0.6 * ess / dimension)), 16, 64))


def _proposal(path: np.ndarray, modes: list[Mode], rng: np.random.Generator) -> Proposal | Warped:
    """Fit a proposal to a path of shape (steps, walkers, dimension)."""
    points = path[:: -math.ceil(len(path) / 64)].reshape(-1, path.shape[2])
    if len(modes) > 1:
        return Proposal.around(modes).split(rng).refitted(points, 10)
    return Warped(points, 2 if len(path) < 8 else 4, rng)


def _easy_proposal(
    tried: list[list[tuple[np.ndarray, np.ndarray]]], mode: Mode, rng: np.random.Generator
) -> Proposal | Bent:
    """Fit a proposal to the jumps tried in each stretch. Where most are accepted, they tell three
    times as much when weighted as the walkers' path does."""
    stretches = [map(np.concatenate, zip(*jumps, strict=True)) for jumps in tried if jumps]
    points = np.concatenate([each[resample(weights, rng)] for each, weights in stretches])
    return Bent(points) if Bent.can_fit(points) else Proposal.around([mode]).refitted(points, 3)


def sample_ensembles(
    log_density: Callable[[np.ndarray], np.ndarray],
    modes: list[Mode],
    monitor: Monitor,
    *,
    ess: int,
    rng: np.random.Generator,
    progress: Progress,
    minutes: float | None = None,
    effort: float = 1.0,
) -> Chains:
    """Warm up while fitting the proposal to the walkers, then sample.

    A long walk refits the proposal at ever longer intervals, and drops its own start as it does so.
    `effort` scales the number of steps after which it gives up, unless it is given `minutes`.
    """
    import emcee

    from fitcomp.inference.samplers.moves import DifferenceMove, IndependenceMove, SlidingMove

    effort = effort if minutes is None else math.inf
    dimension = len(modes[0].theta)
    walkers = _walkers(ess, dimension)
    count = ENSEMBLES * walkers
    jump = IndependenceMove(Proposal.around(modes, 1.1), rng)
    slide = SlidingMove(jump, rng, needed=False)
    moves = [(jump, 0.4), (slide, 0.45), (DifferenceMove(ENSEMBLES, rng), 0.15)]
    sampler = emcee.EnsembleSampler(count, dimension, log_density, moves=moves, vectorize=True)
    sampler.log_prob_fn = log_density  # emcee's wrapper prints a traceback, even for Ctrl-C
    start = Proposal.around(modes, 1.3).sample(count, rng)
    clock, density = Clock(progress, minutes), log_density(start)
    clock.expect(_USUAL_EVALUATIONS * dimension * clock.elapsed / count)
    failed = ~np.isfinite(density)
    start[failed], density[failed] = modes[0].theta, modes[0].log_density
    seeded = np.random.RandomState(rng.integers(2**32)).get_state()
    state = emcee.State(start, log_prob=density, random_state=seeded)
    states = sampler.sample(state, iterations=None, store=False, skip_initial_state_check=True)

    def walk(steps: int) -> np.ndarray:
        return np.array([each.coords.copy() for each in islice(states, steps)])

    # Warm-up lasts until a walker has typically moved many times: longer in more dimensions, and
    # longer again where the posterior is hard to fit.
    moves_made, steps, moved = 0.0, 6, 1.0
    seen: list[np.ndarray] = []
    tried = []
    while moves_made < (needed := 3 + dimension * (0.6 if moved > _EASY else 1.2)) and steps < 100:
        progress("Warming up", moves_made / needed)
        jump.tried = []
        path = walk(steps)
        tried.append(jump.tried)
        share = float((path[1:, :, 0] != path[:-1, :, 0]).mean())
        moved = min(moved, share) if seen else 1.0  # the first proposal was only a guess
        seen.append(path[steps // 2 :: max(1, steps // 12)])
        if len(modes) > 1 or moved <= _EASY:
            jump.proposal = _proposal(np.concatenate(seen[1:] or seen), modes, rng)
        elif share > _HARD and jump.tried:
            jump.proposal = _easy_proposal(tried, modes[0], rng)
        else:  # the first guess was too poor for its jumps to be weighted
            jump.proposal = Proposal.around(modes).refitted(seen[-1].reshape(-1, dimension), 3)
        slide.needed = moved < _HARD
        moves_made, steps = moves_made + steps * share, steps * 3 // 2

    jump.tried = None
    most_steps = effort * _MOST_EVALUATIONS * max(1, ess / 1000) / count
    kept = max(_KEPT_STEPS, math.ceil(1.5 * ess / count))
    path, dropped = walk(2 * kept), 0
    while True:
        thinned = path[:: -math.ceil(len(path) / (2 * kept))][::-1]
        points = thinned.swapaxes(0, 1).reshape(ENSEMBLES, walkers, -1, dimension)
        convergence = monitor(points)
        # Shorter walks than five autocorrelation times cannot show how long that time is.
        wanted = max(ess, 5 * count)
        done = convergence.progress(wanted)
        clock.working(dropped + len(path), min(dropped + len(path) / done, most_steps))
        if convergence.reached(wanted) or dropped + len(path) > most_steps or clock.is_up:
            return Chains("emcee", points.reshape(ENSEMBLES, -1, dimension), convergence)
        more = min(1.5, max(0.25, 1.1 / done - 1))
        if len(path) > 100:
            dropped, path = dropped + len(path) // 8, path[len(path) // 8 :]
            jump.proposal = _proposal(path[: -int(_UNSEEN * len(path))], modes, rng)
            slide.needed |= done < 0.5
            more = min(0.5, max(0.15, 1 / done - 1))
        path = np.concatenate([path, walk(int(more * len(path)))])
