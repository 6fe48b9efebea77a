"""Random networks, and an independent exact check of what the engine says about them."""

from fractions import Fraction
from typing import NamedTuple

from hypothesis import strategies as st


class Arrays(NamedTuple):
    """In the order of `min_cost_flow`'s arguments. None is an absent bound."""

    tail: list
    head: list
    cost: list
    supply: list
    capacity: list
    lower: list


SMALL = st.integers(0, 9)
TIED = st.integers(0, 1)
WIDE = st.one_of(
    SMALL,
    st.integers(0, 10**30),
    st.fractions(0, 1000, max_denominator=10**6),
    st.builds(lambda digits, power: digits * Fraction(10) ** power, SMALL, st.integers(-20, 30)),
)


@st.composite
def networks(draw, sizes=(SMALL, TIED), max_nodes=8, max_arcs=20):
    """Mostly feasible, with loops, parallel arcs, and every kind of bound."""
    price, amount = draw(st.sampled_from(sizes)), draw(st.sampled_from(sizes))
    nodes = draw(st.integers(1, max_nodes))
    node = st.integers(0, nodes - 1)
    signs = st.sampled_from(draw(st.sampled_from([(1,), (1, 1, 1, -1)])))
    kinds = st.sampled_from(["box", "box", "box", "open", "shifted", "negative", "free", "below"])
    arrays = Arrays([], [], [], [0] * nodes, [], [])
    for _ in range(draw(st.integers(0, max_arcs))):
        tail, head, kind = draw(node), draw(node), draw(kinds)
        lower = {"shifted": 1, "negative": -1}.get(kind, 0)
        lower = lower and lower * draw(amount)
        flow = lower + draw(amount)
        capacity = flow + draw(amount)
        arrays.tail.append(tail)
        arrays.head.append(head)
        arrays.cost.append(draw(signs) * draw(price))
        arrays.lower.append(None if kind in ("free", "below") else lower)
        arrays.capacity.append(None if kind in ("free", "open") else capacity)
        arrays.supply[tail] += flow
        arrays.supply[head] -= flow
    if draw(st.integers(0, 3)) == 0:
        extra = 3 * draw(amount)
        arrays.supply[draw(node)] += extra
        arrays.supply[draw(node)] -= extra
    return arrays


def assert_proven(arrays, solution):
    """Check the solution's own proof in Fractions, whatever its status."""
    tail, head, cost, supply, capacity, lower = arrays
    arcs = range(len(tail))
    potential, flow = solution.potential, solution.flow
    if solution.status == "infeasible":
        if solution.crossed_arc is not None:
            assert lower[solution.crossed_arc] > capacity[solution.crossed_arc]
            return
        assert [v for v, y in enumerate(potential) if y] == list(solution.cut)
        drops = [potential[tail[a]] - potential[head[a]] for a in arcs]
        most = sum(d * (capacity[a] if d > 0 else lower[a]) for a, d in enumerate(drops) if d)
        assert sum(y * b for y, b in zip(potential, supply, strict=True)) > most
        return
    excess = list(supply)
    for a in arcs:
        assert type(flow[a]) in (int, Fraction)
        assert lower[a] is None or flow[a] >= lower[a]
        assert capacity[a] is None or flow[a] <= capacity[a]
        excess[tail[a]] -= flow[a]
        excess[head[a]] += flow[a]
    assert not any(excess)
    if solution.status == "unbounded":
        steps = list(zip(solution.cycle.tolist(), solution.cycle_direction.tolist(), strict=True))
        ends = [(tail[a], head[a])[::way] for a, way in steps]
        assert [far for _, far in ends] == [near for near, _ in ends[1:] + ends[:1]]
        assert all((capacity if way > 0 else lower)[a] is None for a, way in steps)
        assert sum(way * cost[a] for a, way in steps) < 0
        return
    assert solution.status == "optimal"
    assert solution.objective == sum(cost[a] * flow[a] for a in arcs)
    for a in arcs:
        reduced = cost[a] - potential[tail[a]] + potential[head[a]]
        assert reduced == 0 or flow[a] == (lower[a] if reduced > 0 else capacity[a])
