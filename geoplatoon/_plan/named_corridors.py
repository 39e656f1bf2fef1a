"""Corridors as people name them: a road between two landmarks, both directions together.

Each route is cut where it passes a landmark. A piece of road then belongs to the corridor of most trucks.
"""

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from scipy.spatial import KDTree

from geoplatoon._base.arrays import Floats, Ints, offsets, owners, ranges, run_ends, run_starts, sum_by
from geoplatoon._base.geometry import cartesian_km, cut_at_180
from geoplatoon._plan.credit import credited_legs
from geoplatoon._plan.data import PlanData
from geoplatoon._plan.landmarks import Landmarks, landmarks_of, names_at
from geoplatoon._plan.shapes import lines_through

FIELDS = ["rank", "road", "from", "to", "length_km", "fuel_saved_l", "money_saved", "trucks", "platoon_share"]
_PIECE_KM = 2.0
_MOST_VOTERS, _MOST_CORRIDORS = 3000, 300
_OPEN_END = 1e-6  # the vote of a stretch between a depot and a landmark


class _Pieces(NamedTuple):
    """Link n is cut into `first[n]:first[n + 1]`. Each is placed by the entry and km of a trip that drives it."""

    first: Ints
    entry: Ints
    from_km: Floats
    km: Floats


class _Stretch(NamedTuple):
    """Of one route, between two landmarks or depots."""

    road: str
    ends: tuple[str, str]
    pieces: Ints
    vote: float


def named_corridor_layer(data: PlanData) -> gpd.GeoDataFrame:
    """Those with a platoon, the best first. Their litres add up to the plan's."""
    legs = credited_legs(data)
    legs = legs[(legs["size"] > 1) | (legs["saved_l"].abs() > 1e-6)]
    if not len(legs):
        return gpd.GeoDataFrame(columns=FIELDS, geometry=[], crs=4326)
    pieces, courses = _pieces(data), data.problem.courses
    corridor, table = _corridors(data, pieces)
    per_km = {
        "fuel_saved_l": legs["saved_l"],
        "money_saved": legs["money"],
        "platoon_km": legs["length_km"] * (legs["size"] > 1),
    }
    for name, amounts in per_km.items():
        table[name] = sum_by(corridor, _on_pieces(data, pieces, legs, amounts.to_numpy()), len(table))
    trucks = np.bincount(courses.link[courses.link >= 0])[owners(pieces.first)]
    table["truck_km"] = sum_by(corridor, trucks * pieces.km, len(table))
    table["geometry"] = _lines(data, pieces, corridor)
    table = _the_best(table[(table["platoon_km"] > 1e-3) | (table["fuel_saved_l"].abs() > 1e-6)])
    table = table.assign(
        rank=np.arange(1, len(table) + 1),
        trucks=(table["truck_km"] / table["length_km"]).round().astype(int),
        platoon_share=table["platoon_km"] / table["truck_km"],
    ).round({"length_km": 1, "fuel_saved_l": 3, "money_saved": 2, "platoon_share": 3})
    return gpd.GeoDataFrame(table[FIELDS], geometry=cut_at_180(table["geometry"].to_numpy()), crs=4326)


def _the_best(table: pd.DataFrame) -> pd.DataFrame:
    """In order. What is beyond a few hundred goes into a last row."""
    table = table.sort_values("fuel_saved_l", ascending=False, kind="stable")
    if len(rest := table.iloc[_MOST_CORRIDORS:]):
        lines = shapely.multilinestrings(shapely.get_parts(rest["geometry"].to_numpy()))
        row = rest.sum(numeric_only=True).to_dict() | {"road": "Other roads", "from": "", "to": "", "geometry": lines}
        table = pd.concat([table.iloc[:_MOST_CORRIDORS], pd.DataFrame([row])])
    return table.reset_index(drop=True)


def _pieces(data: PlanData) -> _Pieces:
    courses = data.problem.courses
    first = offsets(np.maximum(np.ceil(courses.links.length_km / _PIECE_KM), 1).astype(np.int64))
    link, used = owners(first), np.flatnonzero(courses.link >= 0)
    some_entry = np.zeros(len(first) - 1, np.int64)
    some_entry[courses.link[used]] = used
    km = (courses.links.length_km / np.diff(first))[link]
    return _Pieces(
        first, some_entry[link], courses.entry_km[some_entry[link]] + km * (np.arange(len(link)) - first[link]), km
    )


def _corridors(data: PlanData, pieces: _Pieces) -> tuple[Ints, pd.DataFrame]:
    """Each piece's corridor; and their `road`, `from`, `to` and `length_km`."""
    stretches = list(_stretches(data, pieces))
    names = pd.DataFrame([(own.road, *own.ends) for own in stretches], columns=["road", "from", "to"])
    named = names.groupby(list(names), sort=False).ngroup().to_numpy()
    counts = [len(own.pieces) for own in stretches]
    votes = pd.DataFrame(
        {
            "piece": np.concatenate([own.pieces for own in stretches]),
            "corridor": np.repeat(named, counts),
            "vote": np.repeat([own.vote for own in stretches], counts),
        }
    )
    tally = (
        votes.groupby(["piece", "corridor"], as_index=False)["vote"].sum().sort_values(["piece", "vote"], kind="stable")
    )
    winners, corridor = np.unique(tally.drop_duplicates("piece", keep="last")["corridor"], return_inverse=True)
    names["length_km"] = [pieces.km[own.pieces].sum() for own in stretches]
    table = names.groupby(named).agg({"road": "first", "from": "first", "to": "first", "length_km": "median"})
    return corridor, table.loc[winners].reset_index(drop=True)


def _voters(data: PlanData) -> Ints:
    """Some trips from all over the table, and enough others to drive every link."""
    courses = data.problem.courses
    trip, is_real = owners(courses.first), courses.link >= 0
    some = np.arange(0, len(courses), len(courses) // _MOST_VOTERS + 1)
    is_driven = np.zeros(len(courses.links.length_km) + 1, bool)
    is_driven[courses.link[np.isin(trip, some)]] = True
    lacking = is_real & ~is_driven[courses.link]
    return np.intersect1d(
        np.append(some, trip[lacking][np.unique(courses.link[lacking], return_index=True)[1]]), trip[is_real]
    )


def _stretches(data: PlanData, pieces: _Pieces) -> Iterator[_Stretch]:
    courses, voters = data.problem.courses, _voters(data)
    starts, ends = (data.shapes.points(pieces.entry, km) for km in (pieces.from_km, pieces.from_km + pieces.km))
    marks, refs = landmarks_of(data, starts), data.link_ref[owners(pieces.first)]
    roads, road = np.unique(["", *(ref.partition(";")[0] for ref in refs)], return_inverse=True)
    road, named_km = road[1:], np.where(refs == "", 0, pieces.km)
    (start_mark, start_km), (end_mark, end_km) = _nearest(marks, starts), _nearest(marks, ends)
    depots = data.problem.access_lines[voters][:, (0, 1), (1, 0)]  # where each enters the highway, and leaves it
    depot_names = names_at(data, depots.reshape(-1, 2)).reshape(-1, 2)
    for k, (origin, destination) in zip(voters.tolist(), depot_names.tolist(), strict=True):
        links = courses.link[courses.first[k] : courses.first[k + 1] - 1]
        driven = ranges(pieces.first[links], pieces.first[links + 1])
        mark, km = np.append(start_mark[driven], end_mark[driven[-1]]), np.append(start_km[driven], end_km[driven[-1]])
        passed = {at: str(marks.names[mark[at]]) for at in _passes(mark, km)}
        cuts = {0: origin, len(driven): destination} | passed
        for a, b in pairwise(sorted(cuts)):
            own, is_whole = driven[a:b], a in passed and b in passed
            east, north = ends[own[-1]] - starts[own[0]]
            named = (
                (cuts[a], cuts[b]) if (east > 0 if abs(east) > 1.3 * abs(north) else north < 0) else (cuts[b], cuts[a])
            )
            vote = 1.0 if is_whole else _OPEN_END * len(own) ** 2 / 1e4
            yield _Stretch(str(roads[np.bincount(road[own], named_km[own]).argmax()]), named, own, vote)


def _nearest(marks: Landmarks, lonlat: Floats) -> tuple[Ints, Floats]:
    """The landmark that each point is within reach of, or -1; and how far off it is."""
    km, mark = KDTree(cartesian_km(marks.lonlat)).query(cartesian_km(lonlat))
    return np.where(km <= np.append(marks.reach_km, 0)[mark], mark, -1), km


def _passes(mark: Ints, km: Floats) -> list[int]:
    """Where along a route it comes nearest to each landmark."""
    near = np.flatnonzero(mark >= 0)
    near = near[np.argsort(km[near], kind="stable")]
    return list(near[np.unique(mark[near], return_index=True)[1]].tolist())


def _on_pieces(data: PlanData, pieces: _Pieces, legs: pd.DataFrame, amounts: Floats) -> Floats:
    """Each leg's amount, spread evenly along it. With all links end to end, a running total tells each piece's."""
    courses, start, stop = data.problem.courses, legs["from_entry"].to_numpy(), legs["to_entry"].to_numpy() + 1
    entry, leg, borders_km = (
        ranges(start, stop),
        np.repeat(np.arange(len(legs)), stop - start),
        np.append(0, np.cumsum(pieces.km)),
    )
    shift_km = borders_km[pieces.first[courses.link[entry]]] - courses.entry_km[entry]
    from_km, to_km = (
        shift_km + np.clip(legs[name].to_numpy()[leg], courses.entry_km[entry], courses.entry_km[entry + 1])
        for name in ("from_km", "to_km")
    )
    km, per_km = np.append(from_km, to_km), (amounts / legs["length_km"].to_numpy())[leg]
    order = np.argsort(km, kind="stable")
    total = np.append(0, np.cumsum(np.cumsum(np.append(per_km, -per_km)[order])[:-1] * np.diff(km[order])))
    return np.asarray(np.diff(np.interp(borders_km, km[order], total)))


def _lines(data: PlanData, pieces: _Pieces, corridor: Ints) -> list[shapely.Geometry]:
    begins = run_starts(pieces.entry, corridor)
    entry, from_km, to_km = pieces.entry[begins], pieces.from_km[begins], (pieces.from_km + pieces.km)[run_ends(begins)]
    inner = data.shapes.between(entry, from_km, entry, to_km)
    lines = lines_through(data.shapes.points(entry, from_km), *inner, data.shapes.points(entry, to_km))
    order = np.argsort(corridor[begins], kind="stable")
    whole = shapely.multilinestrings(lines[order], indices=corridor[begins][order])
    merged = shapely.line_merge(whole, directed=True)
    return list(np.where(shapely.is_empty(merged), whole, merged))
