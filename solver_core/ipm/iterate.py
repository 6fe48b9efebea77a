"""The primal-dual point on the working arcs, and the fused passes that move it.

For each arc, x and s are the flow's distances from zero and from its capacity, and z and w are
the prices of those two bounds. The dual residual r completes reduced cost = z - w + r. Newton's
equations for the target x z = s w = t, with a change g in potential[tail] - potential[head], give

    dx = d (g + h),    d = 1 / (z / x + w / s),    h = (t - p) / x - (t - q) / s - z + w - r,
    dz = (t - p - z dx) / x - z,                   dw = (t - q + w dx) / s - w.

So conservation of flow is a Laplacian system with conductances d. The predictor has t = p = q = 0.
The corrector takes the predictor's products p = dx dz and q = -dx dw, times a weight.

Each pass keeps its random accesses in a short loop of their own, where their cache misses overlap.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from solver_core.kernels import Kernel, helper, kernel
from solver_core.problem import BoxProblem
from solver_core.team import PARTS, Span, Team

# The rows of `Iterate.state`. The last two hold dx, and serve as scratch before it is known.
X, S, Z, W, R, D, PREDICTED, CORRECTED = range(8)
TAIL, HEAD, ARC = range(3)  # the rows of `Iterate.ends`
_BLOCK = 1 << 15  # arcs


class Iterate:
    """The first `size` columns of `ends` and `state` are in use; there is room for every arc."""

    def __init__(self, problem: BoxProblem, team: Team) -> None:
        self.problem, self.size = problem, 0
        self.ends = np.empty((3, problem.arcs), np.uint32)
        self.state = np.empty((8, problem.arcs))
        self._outflow = np.empty((PARTS, problem.nodes))
        self._team = team

    @property
    def graph(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Tails, heads and conductances."""
        used = slice(self.size)
        return self.ends[TAIL, used], self.ends[HEAD, used], self.state[D, used]

    def append(self, arcs: np.ndarray) -> np.ndarray:
        """Add these arcs, and return their part of `state` for the caller to fill."""
        new = slice(self.size, self.size + arcs.size)
        self.ends[TAIL, new], self.ends[HEAD, new] = (
            self.problem.tail[arcs],
            self.problem.head[arcs],
        )
        self.ends[ARC, new], self.size = arcs, new.stop
        return self.state[:, new]

    def linearize(self, supply: np.ndarray) -> tuple[float, np.ndarray]:
        """Set the conductances. Return the mean complementarity, and the predictor's demand."""
        gaps = self._pass(_linearize, self._outflow)
        return sum(gaps) / (2 * self.size), supply - self._total(len(gaps))

    def predict(self, rise: np.ndarray, mu: float) -> tuple[float, float, float]:
        """The predictor's longest primal and dual steps, and the complementarity they reach."""
        down, up, by_primal, by_both = zip(*self._pass(_predict, rise), strict=True)
        primal, dual = 1 / max(1.0, *down), 1 / (1 + max(up))
        change = (primal - dual) * sum(by_primal) + primal * dual * sum(by_both)
        return primal, dual, (1 - dual) * mu + change / (2 * self.size)

    def correction(self, target: float, weight: float) -> np.ndarray:
        """The outflow that the corrector adds to the predictor's."""
        return self._total(len(self._pass(_correction, target, weight, self._outflow)))

    def longest_steps(self, rise: np.ndarray, target: float, weight: float) -> np.ndarray:
        """The corrector's longest primal and dual steps for each block of arcs, in two columns."""
        return np.concatenate(self._pass(_longest_steps, rise, target, weight))

    def advance(
        self, target: float, weight: float, primal: float, dual: float, floor: float
    ) -> None:
        """Take the step, and lift each product x z or s w that it leaves below `floor`.

        So a step may overshoot the few arcs that block it. Lifting one disturbs feasibility by an
        energy of the order of the complementarity, which the next step takes up.
        """
        self._pass(_advance, target, weight, primal, dual, floor)

    def _pass(self, task: Kernel, *arguments: Any) -> list[Any]:
        return self._team.split(task, self.size, self.ends, self.state, *arguments)

    def _total(self, parts: int) -> np.ndarray:
        return self._outflow[0] if parts == 1 else self._outflow[0] + self._outflow[1]


@helper
def _rows(state: np.ndarray, span: Span) -> tuple[np.ndarray, ...]:
    at = slice(span[0], span[1])
    x, s, z, w, r = state[X, at], state[S, at], state[Z, at], state[W, at], state[R, at]
    return x, s, z, w, r, state[D, at], state[PREDICTED, at], state[CORRECTED, at]


@helper
def _gather(ends: np.ndarray, span: Span, potential: np.ndarray, drop: np.ndarray) -> None:
    tail, head = ends[TAIL, span[0] : span[1]], ends[HEAD, span[0] : span[1]]
    for a in range(drop.size):
        drop[a] = potential[tail[a]] - potential[head[a]]


@helper
def _scatter(ends: np.ndarray, span: Span, flow: np.ndarray, outflow: np.ndarray) -> None:
    tail, head = ends[TAIL, span[0] : span[1]], ends[HEAD, span[0] : span[1]]
    for node in range(outflow.size):
        outflow[node] = 0.0
    for a in range(flow.size):
        outflow[tail[a]] += flow[a]
        outflow[head[a]] -= flow[a]


@helper
def _aims(
    x: float, s: float, z: float, w: float, dx: float, target: float, weight: float
) -> tuple[float, float, float, float]:
    """(t - p) / x and (t - q) / s for the predictor's dx, then 1 / x and 1 / s."""
    inverse = 1.0 / (x * s)
    per_x, per_s = s * inverse, x * inverse
    p, q = -dx * z * (1.0 + dx * per_x), dx * w * (1.0 - dx * per_s)
    return (target - weight * p) * per_x, (target - weight * q) * per_s, per_x, per_s


@helper
def _lifted(x: float, z: float, d: float, floor: float) -> tuple[float, float]:
    """If (x, z) is below the curve x z = floor, the point on it with the same x - d z."""
    if x > 0 and x * z >= floor:
        return x, z
    difference = x - d * z
    larger = (abs(difference) + np.sqrt(difference * difference + 4.0 * floor * d)) / 2.0
    return (larger, floor / larger) if difference > 0 else (floor * d / larger, larger / d)


@kernel
def _linearize(
    part: int, span: Span, ends: np.ndarray, state: np.ndarray, outflow: np.ndarray
) -> float:
    x, s, z, w, r, d, _, flow = _rows(state, span)
    gap = 0.0
    for a in range(d.size):
        d[a] = x[a] * s[a] / (z[a] * s[a] + w[a] * x[a])
        gap += x[a] * z[a] + s[a] * w[a]
        flow[a] = x[a] + d[a] * (w[a] - z[a] - r[a])
    _scatter(ends, span, flow, outflow[part])
    return gap


@kernel
def _predict(
    part: int, span: Span, ends: np.ndarray, state: np.ndarray, rise: np.ndarray
) -> tuple[float, float, float, float]:
    x, s, z, w, r, d, predicted, _ = _rows(state, span)
    _gather(ends, span, rise, predicted)
    down = up = by_primal = by_both = 0.0  # down, up: the largest relative changes of an x or s
    for a in range(d.size):
        dx = predicted[a] = d[a] * (predicted[a] + (w[a] - z[a] - r[a]))
        inverse = dx / (x[a] * s[a])
        of_x, of_s = s[a] * inverse, -x[a] * inverse
        down, up = max(down, max(-of_x, -of_s)), max(up, max(of_x, of_s))
        by_primal += dx * (z[a] - w[a])
        by_both += dx * (w[a] * (1.0 + of_s) - z[a] * (1.0 + of_x))
    return down, up, by_primal, by_both


@kernel
def _correction(
    part: int,
    span: Span,
    ends: np.ndarray,
    state: np.ndarray,
    target: float,
    weight: float,
    outflow: np.ndarray,
) -> None:
    x, s, z, w, _, d, predicted, flow = _rows(state, span)
    for a in range(d.size):
        lower, upper, _, _ = _aims(x[a], s[a], z[a], w[a], predicted[a], target, weight)
        flow[a] = d[a] * (lower - upper)
    _scatter(ends, span, flow, outflow[part])


@kernel
def _longest_steps(
    part: int,
    span: Span,
    ends: np.ndarray,
    state: np.ndarray,
    rise: np.ndarray,
    target: float,
    weight: float,
) -> np.ndarray:
    x, s, z, w, r, d, predicted, corrected = _rows(state, span)
    _gather(ends, span, rise, corrected)
    steps = np.empty(((d.size + _BLOCK - 1) // _BLOCK, 2))
    primal = dual = 2.0
    for a in range(d.size):
        lower, upper, per_x, per_s = _aims(x[a], s[a], z[a], w[a], predicted[a], target, weight)
        dx = corrected[a] = d[a] * (corrected[a] + (lower - upper) + (w[a] - z[a] - r[a]))
        dz, dw = lower - z[a] * (1.0 + dx * per_x), upper - w[a] * (1.0 - dx * per_s)
        if min(x[a] + primal * dx, s[a] - primal * dx) < 0:
            primal = s[a] / dx if dx > 0 else -x[a] / dx
        if z[a] + dual * dz < 0:
            dual = -z[a] / dz
        if w[a] + dual * dw < 0:
            dual = -w[a] / dw
        if (a + 1) % _BLOCK == 0 or a + 1 == d.size:
            steps[a // _BLOCK, 0], steps[a // _BLOCK, 1] = primal, dual
            primal = dual = 2.0
    return steps


@kernel
def _advance(
    part: int,
    span: Span,
    ends: np.ndarray,
    state: np.ndarray,
    target: float,
    weight: float,
    primal: float,
    dual: float,
    floor: float,
) -> None:
    x, s, z, w, r, d, predicted, corrected = _rows(state, span)
    for a in range(x.size):
        lower, upper, per_x, per_s = _aims(x[a], s[a], z[a], w[a], predicted[a], target, weight)
        dx = corrected[a]
        new_x, new_s = x[a] + primal * dx, s[a] - primal * dx
        new_z = z[a] + dual * (lower - z[a] * (1.0 + dx * per_x))
        new_w = w[a] + dual * (upper - w[a] * (1.0 - dx * per_s))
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
