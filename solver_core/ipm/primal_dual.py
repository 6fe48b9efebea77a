"""The primal-dual point on the working arcs, and the fused passes that move it.

For each arc, x and s are the flow's distances from zero and from its capacity, and z and w are
the prices of those two bounds. The dual residual r completes reduced cost = z - w + r. Newton's
equations for the target x z = s w = t, with a change g in potential[tail] - potential[head], give

    dx = d (g + h),    d = 1 / (z / x + w / s),    h = u - v - z + w - r,
    dz = u - z - z dx / x,                         dw = v - w + w dx / s,

with the *aims* u = t / x and v = t / s. So conservation of flow is a Laplacian system with
conductances d. That step is the predictor, and it misses the curve x z = t. The corrector aims at
the point of the curve with the predicted dx / x - dz / z = k, and likewise for s and w:

    u = z (sqrt(k^2 + 4 t / (x z)) - 1).

For a small step this is the usual second-order term. For a large one it grows only linearly, so
the most erratic of a million arcs does not spoil the direction for the others.

The passes here see each arc by itself, so a column of any matrix may stand for an arc. Those that
cross between arcs and nodes belong to the equations (central_path.py).
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from solver_core.kernels import helper, kernel
from solver_core.kernels.team import Span, Team

# The rows of `Iterate.state`. The last two hold dx, and serve as scratch before it is known.
X, S, Z, W, R, D, PREDICTED, CORRECTED = range(8)
_BLOCK = 1 << 15  # arcs


class Iterate:
    """The first `size` columns of `state` are in use."""

    def __init__(self, room: int, team: Team) -> None:
        self.state, self.size, self._team = np.empty((8, room)), 0, team

    def row(self, name: int) -> np.ndarray:
        return self.state[name, : self.size]

    def complementarity(self) -> float:
        """The mean of the products x z and s w."""
        return sum(self.sweep(_products)) / (2 * self.size)

    def doubt(self) -> float:
        """The largest amount by which an arc is both untied and off the bound that it calls for."""
        return max(self.sweep(_doubt))

    def linearize(self, target: float) -> np.ndarray:
        """Set the conductances, and return the flow after a step that moves no potential."""
        self.sweep(_linearize, target)
        return self.row(CORRECTED)

    def predict(self, target: float) -> np.ndarray:
        """Turn the drops g in row PREDICTED into dx.

        Returns the longest primal and dual steps for each block of arcs, in two columns.
        """
        return np.concatenate(self.sweep(_longest_steps, target, 0.0, PREDICTED))

    def correction(self, target: float, weight: float) -> np.ndarray:
        """The flow that the corrector adds, if `weight` of the change in its aims is made."""
        self.sweep(_correction, target, weight)
        return self.row(CORRECTED)

    def longest_steps(self, target: float, weight: float) -> np.ndarray:
        """As `predict`, for row CORRECTED."""
        return np.concatenate(self.sweep(_longest_steps, target, weight, CORRECTED))

    def advance(
        self, target: float, weight: float, primal: float, dual: float, floor: float
    ) -> None:
        """Take the step, and lift each product x z or s w that it leaves below `floor`.

        So a step may overshoot the few arcs that block it. Lifting one disturbs feasibility by an
        energy of the order of the complementarity, which the next step takes up.
        """
        self.sweep(_advance, target, weight, primal, dual, floor)

    def sweep(self, task: Callable[..., Any], *arguments: Any) -> list[Any]:
        """Call task(part, span, state, *arguments) for each part of the arcs."""
        return self._team.split(task, self.size, self.state, *arguments)


@helper
def _rows(state: np.ndarray, span: Span) -> tuple[np.ndarray, ...]:
    at = slice(span[0], span[1])
    x, s, z, w, r = state[X, at], state[S, at], state[Z, at], state[W, at], state[R, at]
    return x, s, z, w, r, state[D, at], state[PREDICTED, at], state[CORRECTED, at]


@helper
def _aims(
    x: float, s: float, z: float, w: float, dx: float, target: float, weight: float
) -> tuple[float, float, float, float]:
    """The aims u and v after the predictor's dx, then 1 / x and 1 / s."""
    inverse = 1.0 / (x * s)
    per_x, per_s = s * inverse, x * inverse
    u, v = target * per_x, target * per_s
    if weight:
        kz, kw = z * (1.0 + 2.0 * dx * per_x) - u, w * (1.0 - 2.0 * dx * per_s) - v
        u += weight * (np.sqrt(kz * kz + 4.0 * u * z) - z - u)
        v += weight * (np.sqrt(kw * kw + 4.0 * v * w) - w - v)
    return u, v, per_x, per_s


@helper
def _largest(values: np.ndarray) -> int:
    most = 0
    for a in range(values.size):
        most = max(most, values[a])
    return most


@helper
def _lifted(x: float, z: float, d: float, floor: float) -> tuple[float, float]:
    """If (x, z) is below the curve x z = floor, the point on it with the same x - d z."""
    if x > 0 and x * z >= floor:
        return x, z
    difference = x - d * z
    larger = (abs(difference) + np.sqrt(difference * difference + 4.0 * floor * d)) / 2.0
    return (larger, floor / larger) if difference > 0 else (floor * d / larger, larger / d)


@kernel
def _products(part: int, span: Span, state: np.ndarray) -> float:
    x, s, z, w, _, _, _, _ = _rows(state, span)
    total = 0.0
    for a in range(x.size):
        total += x[a] * z[a] + s[a] * w[a]
    return total


@kernel
def _doubt(part: int, span: Span, state: np.ndarray) -> float:
    x, s, z, w, r, _, _, _ = _rows(state, span)
    most = 0.0
    for a in range(x.size):
        reduced = z[a] - w[a] + r[a]
        most = max(most, min(reduced, x[a]), min(-reduced, s[a]))
    return most


@kernel
def _linearize(part: int, span: Span, state: np.ndarray, target: float) -> None:
    x, s, z, w, r, d, _, flow = _rows(state, span)
    for a in range(d.size):
        u, v, per_x, per_s = _aims(x[a], s[a], z[a], w[a], 0.0, target, 0.0)
        d[a] = 1.0 / (z[a] * per_x + w[a] * per_s)
        flow[a] = x[a] + d[a] * ((u - v) + (w[a] - z[a] - r[a]))


@kernel
def _correction(
    part: int,
    span: Span,
    state: np.ndarray,
    target: float,
    weight: float,
) -> None:
    x, s, z, w, _, d, predicted, flow = _rows(state, span)
    for a in range(d.size):
        u, v, per_x, per_s = _aims(x[a], s[a], z[a], w[a], predicted[a], target, weight)
        flow[a] = d[a] * ((u - target * per_x) - (v - target * per_s))


def _longest_steps(part: int, span: Span, *arguments: Any) -> np.ndarray:
    """Find the direction, and each block's longest primal and dual steps, up to 2."""
    # Positive floats are ordered as their bits are, and a maximum of integers is vectorised.
    scratch = np.empty((3, min(_BLOCK, span[1] - span[0])))
    falls = np.empty((len(range(*span, _BLOCK)), 2), np.int64)
    _direction(span, *arguments, scratch, scratch.view(np.int64), falls)
    return 1.0 / np.maximum(falls.view(float), 0.5)


@kernel
def _direction(
    span: Span,
    state: np.ndarray,
    target: float,
    weight: float,
    row: int,
    scratch: np.ndarray,
    bits: np.ndarray,
    falls: np.ndarray,
) -> None:
    """Put in `falls` the bits of each block's steepest relative falls."""
    change, primal, dual = scratch[0], scratch[1], scratch[2]
    for block in range(falls.shape[0]):
        start = span[0] + block * _BLOCK
        stop = min(start + _BLOCK, span[1])
        x, s, z, w, r, d, predicted, _ = _rows(state, (start, stop))
        drop = state[row, start:stop]
        for a in range(d.size):
            u, v, per_x, per_s = _aims(x[a], s[a], z[a], w[a], predicted[a], target, weight)
            dx = change[a] = d[a] * (drop[a] + ((u - v) + (w[a] - z[a] - r[a])))
            primal[a] = max(-dx * per_x, dx * per_s)
            dual[a] = 1.0 + max(dx * per_x - u / z[a], -dx * per_s - v / w[a])
        for a in range(d.size):
            drop[a] = change[a]
        falls[block, 0], falls[block, 1] = _largest(bits[1, : d.size]), _largest(bits[2, : d.size])


@kernel
def _advance(
    part: int,
    span: Span,
    state: np.ndarray,
    target: float,
    weight: float,
    primal: float,
    dual: float,
    floor: float,
) -> None:
    x, s, z, w, r, d, predicted, corrected = _rows(state, span)
    for a in range(x.size):
        u, v, per_x, per_s = _aims(x[a], s[a], z[a], w[a], predicted[a], target, weight)
        dx = corrected[a]
        new_x, new_s = x[a] + primal * dx, s[a] - primal * dx
        new_z = z[a] + dual * (u - z[a] * (1.0 + dx * per_x))
        new_w = w[a] + dual * (v - w[a] * (1.0 - dx * per_s))
        r[a] *= 1.0 - dual
        if min(new_x * new_z, new_s * new_w) < floor or min(new_z, new_w) < 0:
            capacity, reduced = x[a] + s[a], new_z - new_w + r[a]
            if new_x < new_s:
                new_x, new_z = _lifted(new_x, new_z, d[a], floor)
                new_x = min(new_x, capacity / 2)
                new_s = capacity - new_x
            else:
                new_s, new_w = _lifted(new_s, new_w, d[a], floor)
                new_s = min(new_s, capacity / 2)
                new_x = capacity - new_s
            new_z, new_w = max(new_z, floor / new_x), max(new_w, floor / new_s)
            r[a] = reduced - (new_z - new_w)
        x[a], s[a], z[a], w[a] = new_x, new_s, new_z, new_w
