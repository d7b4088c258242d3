"""Closed forms for Lotka-Volterra under any protocol, and for a pair that departs from it.

With x_i = N_i / K_i and a mean loss d, per-capita growth is r_i (room_i - sum_j c_ij x_j), where
room_i = 1 - d / r_i. Growth is linear in x, so under transfers these forms are exact for invasion
rates and for abundances averaged over a cycle. Only the eigenvalues are then approximate.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from fitcomp.prediction.system import System
from fitcomp.prediction.transfers import transfer_growth


def has_closed_form(system: System) -> bool:
    """Whether Lotka-Volterra's forms serve. For a pair, `Curved` allows for departures."""
    model, few = system.model, len(system.model.species) <= 2
    if model.stepper.discrete:  # a transfer in every generation is just a loss
        plain = not system.departures and system.protocol.transfer_every in (None, 1)
        return model.linear and few and plain
    return model.linear and (few or not system.departures)


def _solved(c: np.ndarray, room: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Solve c x = room for a unit diagonal, and say which c are singular.

    LAPACK is slow over thousands of tiny matrices, so one and two species are written out.
    """
    if c.shape[1] == 1:
        return room, np.zeros(len(c), dtype=bool)
    if c.shape[1] == 2:
        a, b = c[:, 0, 1], c[:, 1, 0]
        singular = 1e14 * np.abs(1 - a * b) < (1 + np.maximum(np.abs(a), np.abs(b))) ** 2
        x = room - np.column_stack([a, b]) * room[:, ::-1]
        return x / np.where(singular, 1.0, 1 - a * b)[:, None], singular
    singular = np.linalg.cond(c, 1) > 1e14
    c = np.where(singular[:, None, None], np.eye(c.shape[1]), c)
    return np.linalg.solve(c, room[..., None])[..., 0], singular


def _real_eigenvalues(matrices: np.ndarray) -> np.ndarray:
    """Return the real parts, largest first."""
    if matrices.shape[1] != 2:
        return -np.sort(-np.linalg.eigvals(matrices).real)
    (a, b), (c, d) = matrices.transpose(1, 2, 0)
    reach = np.sqrt(np.maximum((a - d) ** 2 / 4 + b * c, 0))
    return np.column_stack([(a + d) / 2 + reach, (a + d) / 2 - reach])


@dataclass(frozen=True, eq=False)
class Linear:
    """r, capacity and room have shape (sets, n); c has shape (sets, n, n) and a unit diagonal."""

    r: np.ndarray
    capacity: np.ndarray
    c: np.ndarray
    room: np.ndarray

    @classmethod
    def of(cls, system: System, members: Sequence[str]) -> "Linear":
        n = len(members)
        packed = system.model.pack(system.draws, members).T
        # Sums over two species are far quicker where the sets lie side by side in memory.
        c = np.ones((len(packed), n, n), order="F" if n == 2 else "C")
        c[:, ~np.eye(n, dtype=bool)] = packed[:, 2 * n : n * (n + 1)]
        r = packed[:, :n]
        plain = Linear(r, packed[:, n : 2 * n], c, system.model.room(r, system.protocol.mean_loss))
        if system.model.stepper.discrete:
            return Stepwise(r, plain.capacity, c, plain.room, system.model.growth)
        return _curved(plain, system, members) if system.departures and n == 2 else plain

    def take(self, sets: Any) -> "Linear":
        arrays = {name: each for name, each in vars(self).items() if isinstance(each, np.ndarray)}
        return replace(self, **{name: each[sets] for name, each in arrays.items()})

    @property
    def mutual(self) -> np.ndarray:
        """Of a pair: c_ij and c_ji, shape (sets, 2)."""
        return np.array([self.c[:, 0, 1], self.c[:, 1, 0]]).T

    def crowding_when_rare(self) -> np.ndarray:
        """Of a pair: how much of its room each species loses to the other, settled alone."""
        return self.mutual * np.maximum(self.room[:, ::-1], 0)

    def net_growth(self, crowding: Any) -> np.ndarray:
        """Return each species' per-capita growth when it has lost this much of its room."""
        return self.r * (self.room - crowding)

    def isocline(self, i: int, other: np.ndarray) -> np.ndarray:
        """Of a pair: the x at which i stops growing, for the other's x of shape (points, sets)."""
        return self.room[:, i] - self.c[:, i, 1 - i] * other

    def growth(self, x: np.ndarray) -> np.ndarray:
        """Return each species' per-capita growth at x, shape (sets, n)."""
        return self.net_growth((self.c @ x[..., None])[..., 0])

    def equilibrium(self, present: Any = slice(None)) -> np.ndarray:
        """Return the x at which the `present` species do not grow; NaN if it is not unique."""
        c = self.c[:, present][:, :, present]
        x, room = np.zeros_like(self.r), self.room[:, present]
        x[:, present], singular = _solved(c, room)
        x[singular] = np.nan
        return x

    def _slopes(self, x: np.ndarray) -> np.ndarray:
        """Return the slopes of each species' crowding in each x."""
        return self.c

    def eigenvalues(self, x: np.ndarray) -> np.ndarray:
        """Return the real parts of the Jacobian's eigenvalues at x, largest first."""
        jacobian = self.growth(x)[..., None] * np.eye(x.shape[-1])
        jacobian -= (self.r * x)[..., None] * self._slopes(x)
        known = np.isfinite(jacobian).all(axis=(1, 2))
        values = np.full(x.shape, np.nan)
        values[known] = _real_eigenvalues(jacobian[known])
        return values


@dataclass(frozen=True, eq=False)
class Stepwise(Linear):
    """Separate generations. `response` gives log(N' / N) from r and the crowding.

    A Beverton-Holt resident settles. A Ricker one may not, but its mean over any orbit is its
    equilibrium, and an invader's growth is linear in it. So invasion rates are exact for both.
    """

    response: Callable[[np.ndarray, np.ndarray], np.ndarray]

    def net_growth(self, crowding: Any) -> np.ndarray:
        return self.response(self.r, crowding) - self.response(self.r, self.room)

    def eigenvalues(self, x: np.ndarray) -> np.ndarray:
        """Return the log of the factor by which each disturbance grows in a generation."""
        crowding = (self.c @ x[..., None])[..., 0]
        slope = (self.net_growth(crowding + 1e-7) - self.net_growth(crowding - 1e-7)) / 2e-7
        jacobian = np.eye(x.shape[-1]) + (x * slope)[..., None] * self.c
        jacobian *= np.exp(self.growth(x).clip(-300, 300))[..., None]
        known = np.isfinite(jacobian).all(axis=(1, 2))
        values = np.full(x.shape, np.nan)
        values[known] = -np.sort(-np.log(np.abs(np.linalg.eigvals(jacobian[known])) + 1e-300))
        return values


def _power(x: np.ndarray, exponent: np.ndarray) -> np.ndarray:
    return np.sign(x) * np.abs(x) ** exponent


@dataclass(frozen=True, eq=False)
class Curved(Linear):
    """A pair's long run under the extended model, when any lag and overshoot have passed.

    Growth is r (room - load^outer), where load = x^inner + (1 + bend 2x / (1 + x)) c x_other.
    """

    inner: np.ndarray
    outer: np.ndarray
    bend: np.ndarray

    def _load(self, x: np.ndarray) -> np.ndarray:
        bent = 1 + 2 * self.bend * x / (1 + np.abs(x))
        return _power(x, self.inner) + bent * self.mutual * x[..., ::-1]

    def growth(self, x: np.ndarray) -> np.ndarray:
        return self.r * (self.room - _power(self._load(x), self.outer))

    def _slopes(self, x: np.ndarray) -> np.ndarray:
        columns = [self.growth(x) - self.growth(x + nudge) for nudge in 1e-7 * np.eye(2)]
        return np.stack(columns, axis=-1) / (1e-7 * self.r[..., None])

    def _alone(self) -> np.ndarray:
        return _power(self.room, 1 / (self.inner * self.outer))

    def crowding_when_rare(self) -> np.ndarray:
        return _power(self.mutual * np.maximum(self._alone()[:, ::-1], 0), self.outer)

    def isocline(self, i: int, other: np.ndarray) -> np.ndarray:
        x = np.stack([other, other], axis=-1)
        x[..., i] = 0.0
        for shift in 8 * 0.5 ** np.arange(20):
            x[..., i] += shift * np.sign(self.growth(x)[..., i])
        return x[..., i]

    def equilibrium(self, present: Any = slice(None)) -> np.ndarray:
        """Start where straight isoclines with the same ends would meet, and use Newton's method."""
        if len(kept := np.arange(2)[present]) == 1:
            return self._alone() * np.eye(2)[kept]
        alone, most = self._alone(), _power(self.room, 1 / self.outer)
        with np.errstate(all="ignore"):
            c = np.where(np.eye(2), 1.0, self.c * np.nan_to_num(alone / most)[..., None])
            x = Linear(self.r, self.capacity, c, alone).equilibrium()
            part = self.take(sets := np.flatnonzero((x > 0).all(axis=1)))
            near = x[sets]
            for _ in range(10):
                (a, b), (c, d) = part._slopes(near).transpose(1, 2, 0)
                first, second = (part.growth(near) / part.r).T
                step = np.column_stack([d * first - b * second, a * second - c * first])
                near = np.clip(near + step / (a * d - b * c)[:, None], near / 3, near * 3)
            met = (np.abs(part.growth(near) / part.r) < 1e-6).all(axis=1)
        x[sets[met]] = near[met]
        return x


def _curved(plain: Linear, system: System, members: Sequence[str]) -> Curved:
    """Under transfers a lag, curvature or overshoot acts in every cycle. The pair is then replaced
    by the one without them that has the same growth when rare, alone and in each other."""
    shape = plain.r.T.shape
    inner, outer, bend, faster = (
        np.broadcast_to(each, shape).T for each in system.model.curvature(system.draws, members)
    )
    plain = replace(plain, r=plain.r * faster, room=1 - (1 - plain.room) / faster)
    if system.protocol.dilution and any(p.screened for p in system.departures):
        alone, invading = (each.T / plain.r for each in transfer_growth(system, *members))
        lives = alone[:, ::-1] > 0
        mutual = np.divide(alone - invading, alone[:, ::-1], out=plain.mutual, where=lives)
        plain = replace(plain, room=alone, c=np.where(np.eye(2), 1.0, mutual[..., None]))
        inner = outer = np.ones_like(inner)
    return Curved(plain.r, plain.capacity, plain.c, plain.room, inner, outer, bend)
