"""A distribution fitted to the posterior, from which walkers propose independent jumps."""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr

from fitcomp.inference.samplers.modes import Mode

TAILS = 8  # degrees of freedom
_KNOTS = np.array([-2.2, -1.5, -0.75, 0.0, 0.75, 1.5, 2.2])
_BROAD_SHARE, _BROAD_WIDTH = 0.2, 1.2
_BENT_WITHIN = 3.5  # standard deviations


@dataclass(frozen=True)
class Proposal:
    """A mixture of multivariate t distributions, whose parts follow skew, funnels and modes."""

    weights: np.ndarray  # (parts,)
    centres: np.ndarray  # (parts, dimension)
    roots: np.ndarray  # (parts, dimension, dimension); each scale matrix is root @ root.T

    def __post_init__(self) -> None:
        object.__setattr__(self, "_inverses", np.linalg.inv(self.roots).swapaxes(1, 2))
        constants = np.log(self.weights) - np.linalg.slogdet(self.roots)[1]
        object.__setattr__(self, "_constants", constants[:, None])

    @classmethod
    def around(cls, modes: list[Mode], widen: float = 1.0) -> "Proposal":
        return cls(
            np.full(len(modes), 1 / len(modes)),
            np.array([mode.theta for mode in modes]),
            widen * np.array([mode.root for mode in modes]),
        )

    def sample(self, count: int, rng: np.random.Generator) -> np.ndarray:
        part = np.searchsorted(np.cumsum(self.weights)[:-1], rng.random(count))
        noise = rng.standard_normal((count, self.centres.shape[1]))
        noise *= np.sqrt(TAILS / rng.chisquare(TAILS, count))[:, None]
        return (self.centres[:, None] + noise @ self.roots.swapaxes(1, 2))[part, np.arange(count)]

    def _parts(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        whitened = (points - self.centres[:, None]) @ self._inverses  # type: ignore[attr-defined]
        squares = np.einsum("kij,kij->ki", whitened, whitened)
        power = (TAILS + points.shape[1]) / 2
        return self._constants - power * np.log1p(squares / TAILS), squares  # type: ignore[attr-defined]

    def log_density(self, points: np.ndarray) -> np.ndarray:
        """Up to a constant."""
        return np.logaddexp.reduce(self._parts(points)[0], axis=0)

    def split(self, rng: np.random.Generator) -> "Proposal":
        """Return twice as many parts, set a little apart for `refitted` to pull further."""
        offsets = 0.2 * (self.roots @ rng.standard_normal(self.centres.shape[1]))
        centres = np.concatenate([self.centres - offsets, self.centres + offsets])
        return Proposal(np.tile(self.weights / 2, 2), centres, np.tile(self.roots, (2, 1, 1)))

    def refitted(self, points: np.ndarray, rounds: int) -> "Proposal":
        """Run EM. Each part leans on its present shape, so that few points cannot collapse it."""
        fitted, dimension = self, points.shape[1]
        lean = 4.0 * dimension
        shapes = lean * self.roots @ self.roots.swapaxes(1, 2)
        for _ in range(rounds):
            logs, squares = fitted._parts(points)
            shares = np.exp(logs - np.logaddexp.reduce(logs, axis=0))
            counts = shares.sum(axis=1) + lean
            # Leaving out the t's own down-weighting of far points keeps the tails covered.
            weights = shares * np.sqrt((TAILS + dimension) / (TAILS + squares))
            centres = (weights @ points + lean * self.centres) / (weights.sum(axis=1) + lean)[
                :, None
            ]
            gaps = points - centres[:, None]
            scales = ((gaps * weights[:, :, None]).swapaxes(1, 2) @ gaps + shapes) / counts[
                :, None, None
            ]
            fitted = Proposal(counts / counts.sum(), centres, np.linalg.cholesky(scales))
        return fitted


def resample(log_weights: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Return indices by systematic resampling, with weights truncated to tame their tail."""
    weights = np.exp(log_weights - log_weights.max())
    weights = np.minimum(weights, weights.mean() * np.sqrt(len(weights)))
    marks = (np.arange(len(weights)) + rng.random()) / len(weights)
    return np.searchsorted(np.cumsum(weights)[:-1] / weights.sum(), marks)


def _root_of(points: np.ndarray) -> np.ndarray:
    """Return a root of the points' covariance, widened a little so that there always is one."""
    covariance = np.atleast_2d(np.cov(points.T))
    return np.linalg.cholesky(covariance + np.diag(1e-3 * covariance.diagonal() + 1e-12))


def _around(points: np.ndarray) -> Proposal:
    return Proposal(np.ones(1), points.mean(axis=0)[None], _root_of(points)[None])


class Bent:
    """One t distribution, fitted after each coordinate's quadratic trend in those before it is
    taken out. That changes no volume, and suits a nearly normal posterior whose ridges curve.
    """

    def __init__(self, points: np.ndarray) -> None:
        self._centre, self._root = points.mean(axis=0), _root_of(points)
        self._inverse = np.linalg.inv(self._root).T
        z, size = (points - self._centre) @ self._inverse, points.shape[1]
        near, (later, earlier) = z.clip(-_BENT_WITHIN, _BENT_WITHIN), np.tril_indices(size)
        terms = near[:, later] * near[:, earlier]
        terms -= terms.mean(axis=0)
        squares, pulls = terms.T @ terms + 3 * len(z) ** 0.5 * np.eye(len(later)), terms.T @ z
        self._bends = np.zeros((size, size, size))
        for k in range(1, size):
            n = k * (k + 1) // 2
            self._bends[k, later[:n], earlier[:n]] = np.linalg.solve(squares[:n, :n], pulls[:n, k])
        self._straight = _around(straight := self._straightened(points)).refitted(straight, 2)

    @staticmethod
    def can_fit(points: np.ndarray) -> bool:
        return len(points) >= 10 * points.shape[1] ** 2

    def _straightened(self, points: np.ndarray) -> np.ndarray:
        z = (points - self._centre) @ self._inverse
        near = z.clip(-_BENT_WITHIN, _BENT_WITHIN)
        return z - np.einsum("kij,ij->ik", near @ self._bends, near)

    def sample(self, count: int, rng: np.random.Generator) -> np.ndarray:
        z = self._straight.sample(count, rng)
        for k in range(1, z.shape[1]):
            near = np.minimum(np.maximum(z, -_BENT_WITHIN), _BENT_WITHIN)
            z[:, k] += np.einsum("ij,ij->i", near @ self._bends[k], near)
        return self._centre + z @ self._root.T

    def log_density(self, points: np.ndarray) -> np.ndarray:
        """Up to a constant."""
        return self._straight.log_density(self._straightened(points))


class Warped:
    """A mixture fitted after each coordinate's marginal is made normal, by a piecewise linear map.

    Sizes of variation have long tails towards zero and trade off against each other, which gives
    L-shaped posteriors that no few t distributions cover. One broad part is added, since a walker
    stays for long wherever the proposal is too thin.
    """

    def __init__(self, points: np.ndarray, parts: int, rng: np.random.Generator) -> None:
        knots, spread = np.quantile(points, ndtr(_KNOTS), axis=0), points.std(axis=0) + 1e-12
        gaps = np.maximum(np.diff(knots, axis=0), 0.05 * spread)
        slopes = gaps / np.diff(_KNOTS)[:, None]
        ends = np.maximum(slopes[[0, -1]], 0.5 * spread)
        self._knots = knots[0] + np.cumsum([0 * spread, *gaps], axis=0)
        self._slopes = np.concatenate([ends[:1], slopes, ends[1:]])
        self._columns = np.arange(points.shape[1])

        z = self._normalised(points)[0]
        fitted = whole = _around(z)
        self._centre, self._root = whole.centres[0], whole.roots[0]
        self._inverse = np.linalg.inv(self._root).T
        while len(fitted.weights) < parts:
            fitted = fitted.split(rng).refitted(z, 8)
        fitted = fitted.refitted(z, 1)
        self._mixture = Proposal(
            np.append((1 - _BROAD_SHARE) * fitted.weights, _BROAD_SHARE),
            np.concatenate([fitted.centres, whole.centres]),
            np.concatenate([fitted.roots, _BROAD_WIDTH * whole.roots]),
        )

    def _normalised(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the points on the normal scale, and the slope of the map back at each."""
        piece = (points > self._knots[:, None]).sum(axis=0)
        left, slopes = np.maximum(piece - 1, 0), self._slopes[piece, self._columns]
        return _KNOTS[left] + (points - self._knots[left, self._columns]) / slopes, slopes

    def sample(self, count: int, rng: np.random.Generator) -> np.ndarray:
        return self._restored(self._mixture.sample(count, rng))[0]

    def whitened(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the points as roughly standard normal ones, and the log volume of the map back."""
        z, slopes = self._normalised(points)
        return (z - self._centre) @ self._inverse, np.log(slopes).sum(axis=1)

    def unwhitened(self, white: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Undo `whitened`, and return the same log volume."""
        points, slopes = self._restored(self._centre + white @ self._root.T)
        return points, np.log(slopes).sum(axis=1)

    def _restored(self, z: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        piece = np.searchsorted(_KNOTS, z)
        left, slopes = np.maximum(piece - 1, 0), self._slopes[piece, self._columns]
        return self._knots[left, self._columns] + (z - _KNOTS[left]) * slopes, slopes

    def log_density(self, points: np.ndarray) -> np.ndarray:
        """Up to a constant."""
        z, slopes = self._normalised(points)
        return self._mixture.log_density(z) - np.log(slopes).sum(axis=1)
