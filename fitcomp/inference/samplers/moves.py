"""emcee moves that update several independent ensembles in one call of the density.

The sampler's walkers are the ensembles one after another. emcee's own moves would mix them, and
loop over walkers in Python, which costs more than the compiled density does.
"""

from typing import Any

import numpy as np
from emcee.moves import Move

from fitcomp.inference.samplers.proposal import Bent, Proposal, Warped


def _metropolis(
    state: Any, which: np.ndarray, points: np.ndarray, density: np.ndarray, threshold: np.ndarray
) -> np.ndarray:
    """Move the walkers `which` to `points` where the log density gains more than `threshold`."""
    accepted = density > state.log_prob[which] + threshold
    state.coords[which[accepted]] = points[accepted]
    state.log_prob[which[accepted]] = density[accepted]
    return accepted


class IndependenceMove(Move):
    """Jump to a fresh draw from `proposal`, which must not be fitted to where walkers now are.

    While `tried` is a list, it gains each step's draws and their log importance weights.
    """

    def __init__(self, proposal: Proposal | Bent | Warped, rng: np.random.Generator) -> None:
        self.proposal, self._rng = proposal, rng
        self.tried: list[tuple[np.ndarray, np.ndarray]] | None = None

    def propose(self, model: Any, state: Any) -> tuple[Any, np.ndarray]:
        count = len(state.coords)
        points = self.proposal.sample(count, self._rng)
        both = self.proposal.log_density(np.concatenate([points, state.coords]))
        threshold = both[:count] - both[count:] - self._rng.exponential(size=count)
        density = model.log_prob_fn(points)
        if self.tried is not None:
            self.tried.append((points, density - both[:count]))
        return state, _metropolis(state, np.arange(count), points, density, threshold)


class SlidingMove(Move):
    """A Crank-Nicolson step where the proposal of `jump` is roughly standard normal.

    It goes part of the way to a fresh draw, so it frees a walker from a place that the proposal
    fits badly. It jumps instead until it is `needed`, and that proposal is `Warped`.
    """

    def __init__(self, jump: IndependenceMove, rng: np.random.Generator, needed: bool) -> None:
        self._jump, self._rng, self.needed = jump, rng, needed

    def propose(self, model: Any, state: Any) -> tuple[Any, np.ndarray]:
        if not (self.needed and isinstance(shape := self._jump.proposal, Warped)):
            return self._jump.propose(model, state)
        rng, count = self._rng, len(state.coords)
        here, volume = shape.whitened(state.coords)
        length = rng.uniform(0.15, 0.8, (count, 1))
        there = np.sqrt(1 - length**2) * here + length * rng.standard_normal(here.shape)
        points, new_volume = shape.unwhitened(there)
        threshold = 0.5 * (here**2 - there**2).sum(axis=1) + volume - new_volume
        threshold -= rng.exponential(size=count)
        density = model.log_prob_fn(points)
        return state, _metropolis(state, np.arange(count), points, density, threshold)


class DifferenceMove(Move):
    """Differential evolution: step along the difference of two walkers in the ensemble's other
    half. The step's length varies, so that walkers in a narrow tail can leave it."""

    def __init__(self, ensembles: int, rng: np.random.Generator) -> None:
        self._ensembles, self._rng = ensembles, rng

    def propose(self, model: Any, state: Any) -> tuple[Any, np.ndarray]:
        count, dimension = state.coords.shape
        rng = self._rng
        halves = rng.permuted(np.arange(count).reshape(self._ensembles, -1), axis=1)
        halves = halves.reshape(self._ensembles, 2, -1)
        accepted = np.zeros(count, dtype=bool)
        for side in (0, 1):
            which, others = halves[:, side].ravel(), halves[:, 1 - side]
            one, two = (state.coords[rng.permuted(others, axis=1).ravel()] for _ in range(2))
            length = 2.38 / np.sqrt(2 * dimension) * rng.uniform(0.3, 1.3, (len(which), 1))
            points = state.coords[which] + length * (one - two)
            threshold = -rng.exponential(size=len(which))
            density = model.log_prob_fn(points)
            accepted[which] = _metropolis(state, which, points, density, threshold)
        return state, accepted
