"""Naming the platoons, and choosing who drives in front."""

from collections.abc import Iterator
from itertools import groupby, repeat
from operator import attrgetter
from typing import Any, NamedTuple, TypeVar

import numpy as np

from geoplatoon._base.arrays import Array, Bools, Ints, run_ends, run_starts, take
from geoplatoon._problem.model import Problem
from geoplatoon._timetable.timetable import Timetable

_T = TypeVar("_T")


class Platoons(NamedTuple):
    """By row of the timetable."""

    number: Ints  # from 1; 0 for a truck alone
    front: Ints  # the trip in front


class _Member(NamedTuple):
    """One truck's row in a platoon."""

    group: int
    trip: int
    start_h: float
    end_h: float
    onward: int  # its next group, or -1 if it drives on alone
    claim: tuple[bool, bool, float]  # to the front; the highest wins
    earlier: tuple[int, int]  # its number and front truck there in the plan before


def name_platoons(
    problem: Problem,
    timetable: Timetable,
    preferred: Bools,
    earlier: Platoons | None = None,
    is_open: Bools | None = None,
) -> Platoons:
    """Give numbers and front trucks to the platoons.

    A number passes to the largest part when a platoon divides, and from the largest when several unite. The front truck
    stays in front while it stays in the platoon. A new one is a `preferred` trip, or the one that stays longest.
    `earlier` has what the plan before had on each row. That stays where it can, and wherever no row `is_open`.
    """
    together, groups = timetable.size > 1, int(timetable.group.max()) + 1
    number, front, count = np.zeros(groups, np.int64), np.full(groups, -1), problem.past.platoons
    if earlier:
        number[timetable.group[together]] = earlier.number[together]
        front[timetable.group[together]] = earlier.front[together]
    if is_open is not None:
        together &= np.isin(timetable.group, timetable.group[is_open])
    fit = (problem.mixing.may_lead * (2 - problem.mixing.may_follow)).tolist()  # for the front: 2 if it can only lead
    taken_until_h: dict[int, float] = {}  # by number
    legacy: dict[int, tuple[int, int, int]] = {}  # group -> the trucks, number and front truck that it takes over
    for members in _platoons_in_time(problem, timetable, together, preferred, earlier):
        first = members[0]
        _, its_number, its_front = legacy.pop(first.group, (0, 0, -1))
        if earlier:
            known = [*_commonest_first([one.earlier for one in members if one.earlier[0]]), (its_number, its_front)]
            free = (names for names in known if taken_until_h.get(names[0], -np.inf) < first.start_h + 1e-6)
            its_number, its_front = next(free, (0, its_front))
        if not its_number:
            its_number = count = count + 1
        taken_until_h[its_number] = first.end_h
        trips = [one.trip for one in members]
        if its_front not in trips or max(fit[trip] for trip in trips) > fit[its_front]:
            its_front = max(members, key=lambda one: (fit[one.trip], one.claim)).trip
        if heirs := [one.onward for one in members if one.onward >= 0]:
            trucks = heirs.count(heir := _commonest_first(heirs)[0])
            legacy[heir] = max(legacy.get(heir, (0, 0, -1)), (trucks, its_number, its_front))
        number[first.group], front[first.group] = its_number, its_front
    return Platoons(number[timetable.group], front[timetable.group])


def _commonest_first(items: list[_T]) -> list[_T]:
    distinct = list(dict.fromkeys(items))
    return distinct if len(distinct) < 2 else sorted(distinct, key=items.count, reverse=True)


def _platoons_in_time(
    problem: Problem, timetable: Timetable, chosen: Bools, preferred: Bools, earlier: Platoons | None
) -> Iterator[list[_Member]]:
    """Those of the chosen rows, the earliest first."""
    on_highway = np.flatnonzero(timetable.on_highway)
    drives = timetable.take(on_highway)
    begins = run_starts(drives.trip, drives.size > 1)  # a spell in company, or alone
    spell, before_km = np.cumsum(begins) - 1, np.cumsum(drives.km) - drives.km
    behind_km = before_km - before_km[begins][spell]
    ahead_km = (np.cumsum(drives.km)[run_ends(begins)][spell] - before_km).round(4)
    leads_long_enough = (behind_km <= 1e-6) | (behind_km >= problem.settings.min_platoon_km)
    onward = np.where(run_ends(begins), -1, np.roll(drives.group, -1))

    rows, group_h = np.flatnonzero(chosen[on_highway]), np.zeros(int(drives.group.max(initial=0)) + 1)
    group_h[drives.group] = drives.start_h
    rows = rows[np.lexsort((drives.group[rows], group_h[drives.group[rows]]))]

    def listed(*columns: Array) -> list[list[Any]]:
        return [column[rows].tolist() for column in columns]

    claims = zip(*listed(preferred[drives.trip], leads_long_enough, ahead_km), strict=True)
    names = zip(*listed(*take(earlier, on_highway)), strict=True) if earlier else repeat((0, -1))
    members = map(_Member, *listed(drives.group, drives.trip, drives.start_h, drives.end_h, onward), claims, names)
    return (list(platoon) for _, platoon in groupby(members, attrgetter("group")))
