"""A network of reaches, what is spilt into it, and the reasons to refuse one."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from graphlib import CycleError, TopologicalSorter
from math import inf

import numpy as np

from fieldlog.analysis.rivers.forecast.reach import Flow, Link, Reach
from fieldlog.domain import Floats
from fieldlog.errors import FieldlogError
from fieldlog.units import format_elapsed, format_number

BALANCE = 0.01  # the fraction by which the flows at a node may differ


@dataclass(frozen=True)
class Position:
    """A node, or a distance down a reach."""

    node: str | None = None
    reach: str | None = None
    distance_m: float = 0.0


@dataclass(frozen=True)
class Spill:
    """A mass put in at an even rate, or with no duration all at once."""

    at: Position
    mass_kg: float
    start_s: float = 0.0
    duration_s: float = 0.0


@dataclass(frozen=True)
class Point:
    name: str
    at: Position
    threshold_ug_l: float | None = None


@dataclass(frozen=True, eq=False, kw_only=True)
class River:
    """Reaches in the order of `downstream_order`, with flows that `balance_flows` has passed."""

    name: str
    reaches: tuple[Reach, ...]
    spills: tuple[Spill, ...]
    points: tuple[Point, ...]
    inflows: Mapping[str, Flow] = field(default_factory=dict)  # clean water; below zero, taken out
    decay_per_s: float = 0.0
    duration_s: float = inf  # by default, until the cloud has passed
    cell_m: float | None = None  # by default, as fine as the peaks need

    def into(self, node: str) -> list[Reach]:
        return [reach for reach in self.reaches if reach.end == node]

    def out_of(self, node: str) -> list[Reach]:
        return [reach for reach in self.reaches if reach.start == node]

    def is_junction(self, node: str) -> bool:
        """True where water joins or leaves. Only the flow carries solute across such a node."""
        return len(self.into(node)) > 1 or len(self.out_of(node)) > 1 or node in self.inflows

    def mixed_flow_m3_s(self, node: str, time_s: Floats) -> Floats:
        """All the water that passes through a node, before any is taken out."""
        side = self.inflows.get(node, Flow.steady(0.0)).over(time_s)
        if leaving := self.out_of(node):
            return Flow.total(reach.flow for reach in leaving).over(time_s) + np.maximum(-side, 0)
        return Flow.total(r.flow for r in self.into(node)).over(time_s) + np.maximum(side, 0)

    @cached_property
    def chains(self) -> list[tuple[Reach, ...]]:
        """The runs of reaches between junctions, each after all that feed it."""
        chains = []
        for reach in self.reaches:
            if self.is_junction(reach.start) or not self.into(reach.start):
                chain = [reach]
                while not self.is_junction(chain[-1].end) and (below := self.out_of(chain[-1].end)):
                    chain += below
                chains.append(tuple(chain))
        return chains

    def from_spill(self, spill: Spill, at: Position, per_m: Callable[[Reach], float]) -> float:
        """The least sum of `per_m` along any way down from a spill; infinite if there is none."""
        nodes = {spill.at.node: 0.0}
        for reach in self.reaches:
            above_m = spill.at.distance_m if spill.at.reach == reach.name else 0.0
            above = 0.0 if spill.at.reach == reach.name else nodes.get(reach.start, inf)
            if above == inf:
                continue
            if at.reach == reach.name:
                down_m = at.distance_m - above_m
                return above + per_m(reach) * down_m if down_m >= 0 else inf
            below = above + per_m(reach) * (reach.length_m - above_m)
            nodes[reach.end] = min(nodes.get(reach.end, inf), below)
        return inf if at.node is None else nodes.get(at.node, inf)

    def below_spill_m(self, at: Position) -> float:
        """The distance down from the nearest spill."""
        return min(self.from_spill(spill, at, lambda _: 1.0) for spill in self.spills)

    def leads_to(self, above: Position, at: Position) -> bool:
        return self.from_spill(Spill(above, 0.0), at, lambda _: 0.0) == 0

    def passes_through(self, reach: Reach, at: Position) -> bool:
        """Whether some of a spill comes to a place by way of the reach."""
        end = Position(None, reach.name, reach.length_m)
        return self.below_spill_m(end) < inf and self.leads_to(Position(None, reach.name), at)


def downstream_order(links: Sequence[Link]) -> list[Link]:
    """Each reach after all that feed it. A loop, or a network in pieces, is refused."""
    sorter: TopologicalSorter[str] = TopologicalSorter()
    for link in links:
        sorter.add(link.end, link.start)
    try:
        rank = {node: index for index, node in enumerate(sorter.static_order())}
    except CycleError as error:
        raise FieldlogError(
            f"The river runs in a circle: {' > '.join(error.args[1])}.",
            "Each reach goes 'from' its upstream node 'to' its downstream one.",
        ) from None
    joined, apart = {links[0].start}, list(links)
    while touching := [link for link in apart if {link.start, link.end} & joined]:
        joined |= {node for link in touching for node in (link.start, link.end)}
        apart = [link for link in apart if link not in touching]
    if apart:
        raise FieldlogError(
            f"Reach {apart[0].name!r} starts at the unknown node {apart[0].start!r}, and is not "
            "joined to the rest of the river.",
            f"Check its spelling against: {', '.join(sorted(joined))}.",
        )
    return sorted(links, key=lambda link: rank[link.start])


def balance_flows(
    links: Sequence[Link], given: Mapping[str, Flow], inflows: Mapping[str, Flow]
) -> dict[str, Flow]:
    """Every reach's flow. At each node, one reach that has none given takes what is left."""
    flows = dict(given)
    for node in dict.fromkeys(link.start for link in links):
        above = [flows[link.name] for link in links if link.end == node]
        below = [link.name for link in links if link.start == node]
        unknown = [name for name in below if name not in flows]
        if len(unknown) > bool(above):
            raise FieldlogError(
                f"Reach {unknown[0]!r} has no flow, and none follows from node {node!r}.",
                'Give it one, like flow = "7.3m3/s".',
            )
        if not above:
            continue
        arriving = Flow.total([*above, inflows.get(node, Flow.steady(0.0))])
        known = [flows[name] for name in below if name in flows]
        left = Flow.total([arriving, *(Flow(flow.time_s, -flow.m3_s) for flow in known)])
        arrives = arriving.over(left.time_s)
        wrong = left.m3_s <= 1e-9 * arrives if unknown else abs(left.m3_s) > BALANCE * arrives
        if wrong.any():
            at = int(wrong.argmax())
            when = f" at {format_elapsed(left.time_s[at])}" if left.varies else ""
            rest = f", which leaves none for reach {unknown[0]!r}" if unknown else ""
            raise FieldlogError(
                f"The flows at node {node!r} do not balance{when}: "
                f"{format_number(arrives[at], 4)} m3/s arrives and "
                f"{format_number(arrives[at] - left.m3_s[at], 4)} m3/s leaves{rest}.",
                "Correct a flow, or add an [[inflow]] there.",
            )
        flows.update(dict.fromkeys(unknown, left))
    return flows
