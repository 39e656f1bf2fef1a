"""The paper, one pair at a time, in plain Python: the benchmark's baseline and the tests' oracle.

It shares no code with the planner, and works in speeds and distances as the paper does. No speed limits or breaks.
"""

import math
from dataclasses import dataclass
from itertools import accumulate

Edges = dict[tuple[int, int], float]  # (follower, leader) -> litres
F0, F1, KEPT = 0.163, 0.0020375, 0.9


@dataclass
class Truck:
    links: list[int]
    lengths_km: list[float]
    start_h: float
    end_h: float

    def __post_init__(self) -> None:
        self.km = [0.0, *accumulate(self.lengths_km)]
        self.position = {link: n for n, link in enumerate(self.links)}
        self.kmh = self.km[-1] / (self.end_h - self.start_h) if self.links else 0.0


def shared_stretches(follower: Truck, leader: Truck) -> list[tuple[float, float, float]]:
    """From and to on the follower's route, and from on the leader's."""
    stretches: list[tuple[float, float, float]] = []
    previous = None
    for n, link in enumerate(follower.links):
        m = leader.position.get(link)
        if m is not None and previous == m - 1:
            stretches[-1] = (stretches[-1][0], follower.km[n + 1], stretches[-1][2])
        elif m is not None:
            stretches.append((follower.km[n], follower.km[n + 1], leader.km[m]))
        previous = m
    return stretches


def _closing_km(gap_km: float, v0: float, low: float, high: float) -> float:
    """Equations (5) and (12)."""
    spread = math.sqrt(1 - KEPT + F0 * (1 - KEPT) / (F1 * v0))
    v = min(v0 * (1 + spread), high) if gap_km > 0 else max(v0 * (1 - spread), low)
    if abs(gap_km) < 1e-6:
        return 0.0
    return v / (v - v0) * gap_km if (v - v0) * gap_km > 0 else math.inf


def pair_saving_l(
    follower: Truck, leader: Truck, exact: bool, min_km: float, low: float = 70, high: float = 90
) -> float:
    best, v0, total_km = 0.0, leader.kmh, follower.km[-1]
    for from_km, to_km, leader_km in shared_stretches(follower, leader):
        meet_h = leader.start_h + leader_km / v0
        start_gap_km = from_km - (meet_h - follower.start_h) * v0  # (7)
        end_gap_km = total_km - from_km - (follower.end_h - meet_h) * v0
        merge_km = max(from_km, _closing_km(start_gap_km, v0, low, high))
        split_km = min(to_km, total_km - _closing_km(end_gap_km, v0, low, high)) if exact or end_gap_km > 0 else to_km
        if split_km - merge_km < max(min_km - 1e-6, 1e-6):
            continue
        merge_h, split_h = meet_h + (merge_km - from_km) / v0, meet_h + (split_km - from_km) / v0
        fuel_l = (split_km - merge_km) * KEPT * (F0 + F1 * v0)  # (8)
        if merge_km > 1e-6:
            fuel_l += merge_km * (F0 + F1 * merge_km / (merge_h - follower.start_h))
        if total_km - split_km > 1e-6:
            fuel_l += (total_km - split_km) * (F0 + F1 * max(low, (total_km - split_km) / (follower.end_h - split_h)))
        best = max(best, total_km * (F0 + F1 * follower.kmh) - fuel_l)
    return best


def coordination_graph(trucks: list[Truck], exact: bool, min_km: float) -> Edges:
    edges = {}
    for i, follower in enumerate(trucks):
        for j, leader in enumerate(trucks):
            if i != j and (saving_l := pair_saving_l(follower, leader, exact, min_km)) > 1e-7:
                edges[i, j] = saving_l
    return edges


def best_savings(edges: Edges, leaders: set[int]) -> dict[int, tuple[float, int]]:
    """Each follower's saving and leader."""
    best: dict[int, tuple[float, int]] = {}
    for (i, j), saving_l in edges.items():
        if j in leaders and i not in leaders and saving_l > best.get(i, (0.0, -1))[0]:
            best[i] = (saving_l, j)
    return best


def total_saving_l(edges: Edges, leaders: set[int]) -> float:
    """Equation (9)."""
    return sum(saving_l for saving_l, _ in best_savings(edges, leaders).values())


def greedy_leaders(edges: Edges, count: int) -> set[int]:
    """Algorithm 1 with total gain. Each round computes every gain anew, by the local sums of Section V-A."""
    out: list[dict[int, float]] = [{} for _ in range(count)]
    for (i, j), saving_l in edges.items():
        out[i][j] = saving_l
    leaders: set[int] = set()
    while True:
        gain = [0.0] * count
        for i in range(count):
            best, second, *_ = *sorted((w for j, w in out[i].items() if j in leaders), reverse=True), 0.0, 0.0
            gain[i] += best if i in leaders else -best
            for j, w in out[i].items() if i not in leaders else ():
                gain[j] += max(w - best, 0) if j not in leaders else second - best if w == best else 0
        n = max(range(count), key=gain.__getitem__)
        if gain[n] <= 1e-9:
            return leaders
        leaders ^= {n}
