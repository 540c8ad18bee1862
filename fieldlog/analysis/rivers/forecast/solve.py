"""Carries spills through a whole network, chain by chain, on grids that suit each point."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from fieldlog.analysis.rivers.forecast.grid import Chain
from fieldlog.analysis.rivers.forecast.network import Point, Position, River, Spill
from fieldlog.analysis.rivers.forecast.reach import Reach
from fieldlog.analysis.rivers.forecast.transport import Carried, GridTooFine, Load, Task, carry
from fieldlog.domain import Floats
from fieldlog.units import UG_L_PER_KG_M3

FINENESS = 12  # time steps to the standard deviation of a cloud as it passes
SETTLED = 0.01  # the most that a peak may move when the cells are halved
_HALVINGS = 2


@dataclass(frozen=True, eq=False)
class Passage:
    """The cloud as it passes a point."""

    time_s: Floats
    value_ug_l: Floats
    flow_m3_s: Floats

    @property
    def mass_kg(self) -> float:
        return float(np.trapezoid(self.value_ug_l * self.flow_m3_s, self.time_s)) / UG_L_PER_KG_M3

    def until(self, end_s: float) -> "Passage":
        if self.time_s[-1] <= end_s:
            return self
        time_s = np.append(self.time_s[self.time_s < end_s], end_s)
        parts = (np.interp(time_s, self.time_s, y) for y in (self.value_ug_l, self.flow_m3_s))
        return Passage(time_s, *parts)


@dataclass
class Solution:
    passages: dict[str, Passage] = field(default_factory=dict)  # of the points that are reached
    to_come_kg: dict[str, float] = field(default_factory=dict)  # upstream when the run ended
    mass_error: float = 0.0  # the worst of any chain
    lowest_ug_l: float = 0.0
    unsettled: Mapping[str, float] = field(default_factory=dict)  # how far those peaks still move


def converge(river: River, lean: float = 0.0) -> Solution:
    """Solve, and halve the cells until no peak moves by more than `SETTLED`."""
    coarse, fine = solve(river, lean, FINENESS / 2), solve(river, lean, FINENESS)
    for halving in range(1, 1 + (0 if river.cell_m else _HALVINGS)):
        if not _unsettled(coarse, fine):
            break
        try:
            coarse, fine = fine, solve(river, lean, FINENESS * 2**halving)
        except GridTooFine:
            break
    return replace(fine, unsettled=_unsettled(coarse, fine))


def _unsettled(coarse: Solution, fine: Solution) -> dict[str, float]:
    moves = {
        name: abs(coarse.passages[name].value_ug_l.max() / peak - 1)
        for name, passage in fine.passages.items()
        if name in coarse.passages and (peak := passage.value_ug_l.max()) > 0
    }
    return {name: move for name, move in moves.items() if move > SETTLED}


def solve(river: River, lean: float = 0.0, fineness: float = FINENESS) -> Solution:
    """One run, with each reach's dispersion at `lean` in its range."""
    return _Run(river, lean, fineness).solution


class _Run:
    def __init__(self, river: River, lean: float, fineness: float) -> None:
        self.river, self.lean, self.fineness = river, lean, fineness
        self.solution = Solution()
        self.start_s = min(spill.start_s for spill in river.spills)
        self.points = [p for p in river.points if river.below_spill_m(p.at) < math.inf]
        self.solution.to_come_kg = {point.name: 0.0 for point in self.points}
        self.arriving: dict[str, list[Load]] = {}
        for reaches in river.chains:
            self._run_chain(reaches)
        for point in self.points:
            if point.at.node in self.arriving:
                self._mix_at_junction(point, point.at.node)

    def _run_chain(self, reaches: tuple[Reach, ...]) -> None:
        load, spills = self._load_into(reaches[0]), self._spills_into(reaches)
        if load is None and not spills:
            return
        chain = Chain(reaches, self.lean, self.start_s)
        places = {p: x_m for p in self.points if (x_m := self._along(reaches, p.at)) is not None}
        # A point near a spill needs fine cells, but only for a short way and a short time.
        groups: dict[int, list[Point]] = {}
        steps_s = {point: self._step_s(chain, point.at) for point in places}
        for point, step_s in steps_s.items():
            groups.setdefault(int(math.log2(step_s / min(steps_s.values()))), []).append(point)
        for group in groups.values():
            gauges_m = [places[point] for point in group]
            step_s = min(steps_s[point] for point in group)
            if carried := self._carry(chain, load, spills, step_s, gauges_m):
                flow_m3_s = chain.flow.over(carried.time_s)
                for point, value in zip(group, carried.gauged_ug_l, strict=True):
                    self._keep(point, Passage(carried.time_s, value, flow_m3_s))
                for point, left_kg in zip(group, carried.left_above_kg, strict=False):
                    self.solution.to_come_kg[point.name] += left_kg
        end = reaches[-1].end
        fed = [point for point in self.points if self.river.leads_to(Position(end), point.at)]
        if self.river.is_junction(end) and fed:
            step_s = self._step_s(chain, Position(None, reaches[-1].name, reaches[-1].length_m))
            if carried := self._carry(chain, load, spills, step_s, []):
                self.arriving.setdefault(end, []).append(carried.outflow)
                for point in fed:
                    self.solution.to_come_kg[point.name] += carried.left_above_kg[-1]

    def _carry(
        self,
        chain: Chain,
        load: Load | None,
        spills: list[tuple[float, Spill]],
        step_s: float,
        gauges_m: list[float],
    ) -> Carried | None:
        """To the last gauge, or with none to the end of the chain. None if nothing gets there."""
        river = self.river
        margin_m = chain.margin_m + 4 * step_s * max(
            reach.velocity_m_s(chain.flow_m3_s) for reach in chain.reaches
        )
        end_m = max(gauges_m) + margin_m if gauges_m else chain.length_m
        if river.is_junction(chain.reaches[-1].end):
            end_m = min(end_m, chain.length_m)
        spills = [(x_m, s) for x_m, s in spills if x_m <= end_m and s.start_s < river.duration_s]
        if load is None and not spills:
            return None
        start_m = 0.0 if load else min(x_m for x_m, _ in spills) - margin_m
        if river.is_junction(chain.reaches[0].start):
            start_m = max(start_m, 0.0)
        thresholds = [point.threshold_ug_l or math.inf for point in self.points]
        carried = carry(
            Task(
                chain=chain,
                start_m=start_m,
                end_m=end_m,
                cells=math.ceil(chain.travel_s(start_m, end_m) / step_s),
                load=load,
                spills=spills,
                gauges_m=gauges_m,
                decay_per_s=river.decay_per_s,
                until_s=river.duration_s,
                floor_ug_l=min(thresholds) / 100,
            )
        )
        self.solution.mass_error = max(self.solution.mass_error, carried.mass_error, key=abs)
        self.solution.lowest_ug_l = min(self.solution.lowest_ug_l, carried.lowest_ug_l)
        return carried if len(carried.time_s) > 1 else None

    def _step_s(self, chain: Chain, at: Position) -> float:
        """A share of the narrowest cloud to pass, whose variance grows by 2K/U³ a metre."""
        if self.river.cell_m:
            cell_m = self.river.cell_m * FINENESS / self.fineness
            return chain.travel_s(0, chain.length_m) * cell_m / chain.length_m

        def growth_s2_m(reach: Reach) -> float:
            flow_m3_s = reach.flow.at(self.start_s)
            return (
                2 * reach.dispersion_m2_s(flow_m3_s, self.lean) / reach.velocity_m_s(flow_m3_s) ** 3
            )

        variances_s2 = []
        for spill in self.river.spills:
            # Nearer than K/U the cloud is a spike, which only halving the cells can judge.
            least_s2 = min(
                growth_s2_m(r) ** 2 * r.velocity_m_s(chain.flow_m3_s) ** 2 / 4
                for r in chain.reaches
            )
            variance_s2 = max(self.river.from_spill(spill, at, growth_s2_m), least_s2)
            variances_s2.append(variance_s2 + min(spill.duration_s**2 / 12, 8 * variance_s2))
        return math.sqrt(min(variances_s2)) / self.fineness

    def _along(self, reaches: tuple[Reach, ...], at: Position) -> float | None:
        """The distance down a chain; None for a place elsewhere, or at a junction."""
        if at.node is not None and self.river.is_junction(at.node):
            return None
        head_m = 0.0
        for reach in reaches:
            if at.reach == reach.name or at.node == reach.start:
                return head_m + at.distance_m
            head_m += reach.length_m
        return head_m if at.node == reaches[-1].end else None

    def _share(self, reach: Reach, time_s: Floats) -> Floats:
        return reach.flow.over(time_s) / self.river.mixed_flow_m3_s(reach.start, time_s)

    def _load_into(self, reach: Reach) -> Load | None:
        if reach.start not in self.arriving:
            return None
        total = Load.total([load.quartered() for load in self.arriving[reach.start]])
        mass_kg = total.mass_kg * self._share(reach, total.middles_s)
        return Load(total.time_s, mass_kg) if mass_kg.any() else None

    def _spills_into(self, reaches: tuple[Reach, ...]) -> list[tuple[float, Spill]]:
        spills, head = [], reaches[0]
        for spill in self.river.spills:
            if (x_m := self._along(reaches, spill.at)) is not None:
                spills.append((x_m, spill))
            elif spill.at.node == head.start:  # a junction divides it as it does the water
                varies = any(reach.flow.varies for reach in self.river.reaches)
                parts = 50 if spill.duration_s and varies else 1
                part_s = spill.duration_s / parts
                starts_s = spill.start_s + part_s * np.arange(parts)
                spills += [
                    (0.0, Spill(spill.at, spill.mass_kg * share / parts, start_s, part_s))
                    for start_s, share in zip(
                        starts_s, self._share(head, starts_s + part_s / 2), strict=True
                    )
                ]
        return spills

    def _mix_at_junction(self, point: Point, node: str) -> None:
        loads = self.arriving[node]
        ends_s = [load.time_s[[0, -1]] for load in loads]
        time_s = np.unique(np.concatenate([*(load.middles_s for load in loads), *ends_s]).round(6))
        rate_kg_s = np.zeros(len(time_s))
        for load in loads:
            inside = (time_s > load.time_s[0] + 1e-6) & (time_s < load.time_s[-1] + 1e-6)
            rate_kg_s += inside * np.interp(time_s, load.middles_s, load.rate_kg_s)
        flow_m3_s = self.river.mixed_flow_m3_s(node, time_s)
        self._keep(point, Passage(time_s, rate_kg_s / flow_m3_s * UG_L_PER_KG_M3, flow_m3_s))

    def _keep(self, point: Point, passage: Passage) -> None:
        self.solution.passages[point.name] = passage.until(self.river.duration_s)
