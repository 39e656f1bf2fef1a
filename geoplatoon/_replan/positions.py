"""What reported positions say of a trip's past.

Where they leave open whether a truck stood or crawled, it crawled: that is the safe guess for its driver's hours.
"""

from collections.abc import Sequence
from itertools import takewhile
from typing import NamedTuple

import numpy as np

from geoplatoon._replan.items import Setback, Sighting
from geoplatoon._timetable.courses import SAME_KM, Courses
from geoplatoon._timetable.timetable import Kind, Timetable, alone, stitched

_HELD_KM = 0.2  # a hold-up is put on so much road before the place reported
_SAME_PLACE_KM = 0.2
_AT_A_STOP_KM, _AT_A_PORT_KM = 1.0, 3.0
_ON_THE_PLAN_H = 1 / 60
_LEAST_STAND_H = 0.08  # just under five minutes
_CUT_SHORT_H = 1 / 12  # a truck that is less far ahead is not taken to have cut a stop short


class _Unbelievable(Exception):
    pass


class _Row(NamedTuple):
    kind: int
    from_km: float
    to_km: float
    hours: float

    @property
    def moves(self) -> bool:
        return self.kind <= Kind.HELD


class Track:
    """One trip's timetable, to be corrected. Each row lasts its hours, so a change moves all the rows after it."""

    def __init__(self, timetable: Timetable, courses: Courses, trip: int, top_share: float) -> None:
        rows = timetable.take(np.arange(*np.searchsorted(timetable.trip, [trip, trip + 1])))
        rows = rows.take(~rows.is_work)
        hours = np.diff(rows.start_h, append=rows.end_h[-1])
        self.rows = list(map(_Row, *(column.tolist() for column in (rows.kind, rows.from_km, rows.to_km, hours))))
        self.trip, self.leave_h, self.top_share = trip, float(rows.start_h[0]), top_share
        self.enter_km, self.exit_km = float(courses.enter_km[trip]), float(courses.exit_km[trip])
        own = slice(courses.stretches.first[trip], courses.stretches.first[trip + 1])
        self._marks_km, self._marks_h = courses.stretches.from_km[own], courses.stretches.before_h[own]
        self.changed_km = np.inf  # from there on, the rows are no longer the timetable's
        self.km = 0.0  # where the last correction has put the truck
        self.delays: list[tuple[Kind, float, float]] = []  # the kind, km and hours of each that was put in

    def follow(
        self, sightings: Sequence[Sighting | Setback], last: Sighting | None, reasons: dict[int, str]
    ) -> Sighting | None:
        """Take in each that can be believed, and return the last of those. The others get a reason, by their line."""
        for sighting in sightings:
            before = self.rows.copy(), self.changed_km
            try:
                last = self._lose(sighting, last) if isinstance(sighting, Setback) else self._see(sighting, last)
            except _Unbelievable as error:
                self.rows, self.changed_km = before
                if not (isinstance(sighting, Sighting) and sighting.is_rough):  # its own road may be the quicker one
                    reasons[sighting.line] = str(error)
        return last

    def with_delays_of(self, other: "Track") -> "Track":
        for kind, km, hours in other.delays:
            {Kind.HELD: self._hold_up, Kind.STOOD: self._stand, Kind.BOARDING: self._sail_later}[kind](km, hours)
        return self

    def _see(self, now: Sighting, last: Sighting | None) -> Sighting:
        """Correct the rows so that they pass this place then. Returns what the next sighting is compared with."""
        km = self._on_the_highway(now.km, 1.5 * _HELD_KM)
        time_h = now.time_h + self._limit_h(now.km, km)
        for row in self.rows:
            if row.kind == Kind.FERRY and row.from_km - _AT_A_PORT_KM < km < row.to_km + _SAME_PLACE_KM:
                self._see_crossing(row, now)
                return now
        stop = next(
            (row for row in self.rows if not row.moves and -_SAME_PLACE_KM < km - row.from_km < _AT_A_STOP_KM), None
        )
        if stop:
            from_h, until_h = self._reaches_h(stop.from_km), self.leaves_h(stop.from_km)
            if from_h - _ON_THE_PLAN_H <= time_h <= until_h + _ON_THE_PLAN_H and stop.kind != Kind.STOOD:
                self.km = stop.from_km if self.km else 0.0
                return now
            km = self._on_the_highway(stop.from_km + (1.5 if time_h > from_h else -1.5) * _HELD_KM)
        if last and abs(now.km - last.km) < _SAME_PLACE_KM:
            if now.time_h - last.time_h < _LEAST_STAND_H and not (stop and stop.kind == Kind.STOOD):
                return last  # it may be crawling, which the next will show
            at_km = self._on_the_highway(self._km_at(last.time_h))
            self._stand(at_km, now.time_h - self.leaves_h(at_km))
            return now._replace(km=last.km)
        if abs(time_h - self.leaves_h(km)) > _ON_THE_PLAN_H:
            self._pass(km, time_h, last.time_h if last and last.km < now.km else -np.inf)
        elif self.km:
            self.km = km
        return now

    def _lose(self, setback: Setback, last: Sighting | None) -> Sighting:
        time_h, hours = setback.time_h, setback.hours
        if time_h < self.leave_h:
            raise _Unbelievable("by other news it has not left yet. Give its departure")
        km = self._km_at(time_h if setback.is_broken_down else time_h - hours)
        km = max(km, last.km) if last and not setback.is_broken_down and hours > 0 else km  # it has been there
        km = self._on_the_highway(km, 1.5 * _HELD_KM)
        ferries = (row for row in self.rows if row.kind == Kind.FERRY)
        if ferry := next((row for row in ferries if row.from_km - SAME_KM < km < row.to_km + _HELD_KM), None):
            self._sail_later(km := ferry.to_km, max(hours, 0))
        elif setback.is_broken_down:
            self._stand(km, time_h + hours - self.leaves_h(km))
        elif hours > _ON_THE_PLAN_H and self._reaches_h(km) > time_h:  # it has yet to go on from a stop
            self._stand(km, hours)
        elif hours > _ON_THE_PLAN_H:
            self._hold_up(km, hours)
            self.km = km
        else:
            return self._see(Sighting(km, time_h), last)
        return Sighting(km, time_h)

    def _see_crossing(self, ferry: _Row, now: Sighting) -> None:
        """A truck that is behind, at sea or at either port, has sailed late or has yet to sail."""
        to_go = min((ferry.to_km - now.km) / (ferry.to_km - ferry.from_km), 1)
        planned_h = self.leaves_h(ferry.to_km) if to_go < 0.01 else self.leaves_h(ferry.from_km) - to_go * ferry.hours
        if now.time_h - planned_h > _ON_THE_PLAN_H:
            self._sail_later(ferry.to_km, now.time_h - planned_h)

    def _sail_later(self, lands_km: float, hours: float) -> None:
        at = max(n for n, row in enumerate(self.rows) if row.kind == Kind.BOARDING and row.from_km < lands_km - SAME_KM)
        self.rows[at] = self.rows[at]._replace(hours=self.rows[at].hours + hours)
        self.km, self.changed_km = lands_km, min(self.changed_km, self.rows[at].from_km)
        self.delays.append((Kind.BOARDING, lands_km, hours))

    def _on_the_highway(self, km: float, margin_km: float = 0.01) -> float:
        return min(max(km, self.enter_km + margin_km), self.exit_km - margin_km)

    def _pass(self, km: float, time_h: float, known_h: float) -> None:
        """The truck was there then. Up to `known_h` its past is known."""
        ahead_h, since_km = self.leaves_h(km) - time_h, min(max(self._km_at(known_h), self.enter_km), km)
        self._cut(since_km)  # before the stops are counted, since a cut moves the rows after it
        stops = [n for n, row in enumerate(self.rows) if not row.moves and since_km - SAME_KM < row.from_km < km]
        stops = [n for n in stops if self.rows[n].kind not in (Kind.BOARDING, Kind.FERRY)]
        # A stop that was reported is a fact, but for the repair that was only expected.
        stops = [
            n
            for n in stops
            if self.rows[n].kind != Kind.STOOD or (known_h > -np.inf and self._unseen_h(n, known_h) > _LEAST_STAND_H)
        ]
        while stops and ahead_h >= (unseen_h := self._unseen_h(stops[-1], known_h)) / 2:  # it has not stayed there
            self._shorten(stops.pop(), unseen_h)
            ahead_h -= unseen_h
        if ahead_h < -_ON_THE_PLAN_H:
            self._hold_up(km, -ahead_h)
        elif ahead_h > _ON_THE_PLAN_H and not self._hurry(km, ahead_h, since_km):
            if not stops or ahead_h < _CUT_SHORT_H:
                raise _Unbelievable(
                    f"it is {60 * ahead_h:.0f} min ahead, more than top speed explains. Give its departure too"
                )
            self._shorten(stops[-1], ahead_h)
        self.km = km

    def _unseen_h(self, stop: int, known_h: float) -> float:
        """The part of this stop after the truck was last seen."""
        end_h = self.leave_h + sum(row.hours for row in self.rows[: stop + 1])
        return min(self.rows[stop].hours, max(end_h - known_h, 0))

    def _shorten(self, stop: int, by_h: float) -> None:
        row = self.rows[stop]
        self.rows[stop : stop + 1] = [row._replace(kind=Kind.STOOD, hours=row.hours - by_h)] if by_h < row.hours else []
        self.changed_km = min(self.changed_km, row.from_km)
        if row.kind == Kind.STOOD:
            self.delays.append((Kind.STOOD, row.from_km, -by_h))

    def _hold_up(self, km: float, lost_h: float) -> None:
        """Just before the place, and after any stop."""
        stops_km = [row.to_km for row in self.rows if not row.moves and row.from_km < km - SAME_KM]
        from_km = max(km - _HELD_KM, self.enter_km, *stops_km)
        low, high = self._cut(from_km), self._cut(km, after_stops=False)
        self.rows[low:high] = [_Row(Kind.HELD, from_km, km, sum(row.hours for row in self.rows[low:high]) + lost_h)]
        self.changed_km = min(self.changed_km, from_km)
        self.delays.append((Kind.HELD, km, lost_h))

    def _stand(self, km: float, hours: float) -> None:
        """With negative hours, a stop that was reported there ends sooner."""
        stood = [n for n, row in enumerate(self.rows) if row.kind == Kind.STOOD and abs(row.from_km - km) < SAME_KM]
        if hours <= 0:
            if stood and hours < -_ON_THE_PLAN_H:
                self._shorten(stood[-1], -hours)
                self.km = km
            return
        at = self._cut(km)
        if self.rows[at - 1].kind == Kind.STOOD:
            self.rows[at - 1] = self.rows[at - 1]._replace(hours=self.rows[at - 1].hours + hours)
        else:
            self.rows.insert(at, _Row(Kind.STOOD, km, km, hours))
        self.km, self.changed_km = km, min(self.changed_km, km)
        self.delays.append((Kind.STOOD, km, hours))

    def _hurry(self, km: float, ahead_h: float, since_km: float) -> bool:
        """Gain so much by top speed on the last of the road before the place, if that can be done."""
        low, high = self._cut(since_km), self._cut(km, after_stops=False)
        gains_h = [self._gain_h(row) for row in self.rows[low:high]]
        if sum(gains_h) < ahead_h:
            return False
        for n in reversed(range(low, high)):
            row, gain_h = self.rows[n], gains_h[n - low]
            if gain_h > ahead_h:  # a part of this row will do
                n = self._cut(
                    self._km_after(row.from_km, self._limit_h(row.from_km, row.to_km) * (1 - ahead_h / gain_h))
                )
                row, gain_h = self.rows[n], ahead_h
            self.rows[n], ahead_h = row._replace(hours=row.hours - gain_h), ahead_h - gain_h
            if ahead_h <= 0:
                break
        self.changed_km = min(self.changed_km, row.from_km)
        return True

    def _gain_h(self, row: _Row) -> float:
        fastest_h = self._limit_h(row.from_km, row.to_km) / self.top_share
        return max(row.hours - fastest_h, 0.0) if row.kind == Kind.DRIVE else 0.0

    def _cut(self, km: float, after_stops: bool = True) -> int:
        """Let a row begin at the place, and return it."""
        for n, row in enumerate(self.rows):
            if row.from_km > km - SAME_KM and (row.moves or not after_stops or row.to_km > km + SAME_KM):
                return n
            if row.to_km > km + SAME_KM:
                hours = self._hours_to(row, km)
                self.rows[n : n + 1] = (
                    row._replace(to_km=km, hours=hours),
                    row._replace(from_km=km, hours=row.hours - hours),
                )
                return n + 1
        return len(self.rows)

    def _limit_h(self, from_km: float, to_km: float) -> float:
        from_h, to_h = np.interp([from_km, to_km], self._marks_km, self._marks_h)
        return float(to_h - from_h)

    def _km_after(self, from_km: float, limit_h: float) -> float:
        return float(np.interp(self._limit_h(0, from_km) + limit_h, self._marks_h, self._marks_km))

    def _hours_to(self, row: _Row, km: float) -> float:
        """What the row takes up to the place."""
        if row.to_km <= km + SAME_KM or not row.moves:
            return row.hours
        return row.hours * max(self._limit_h(row.from_km, km), 0) / self._limit_h(row.from_km, row.to_km)

    def leaves_h(self, km: float) -> float:
        begun = takewhile(lambda row: row.from_km < km + (-SAME_KM if row.moves else SAME_KM), self.rows)
        return self.leave_h + sum(self._hours_to(row, km) for row in begun)

    def _reaches_h(self, km: float) -> float:
        return self.leaves_h(km) - sum(
            row.hours for row in self.rows if not row.moves and abs(row.from_km - km) < SAME_KM
        )

    def _km_at(self, time_h: float) -> float:
        left_h = max(time_h - self.leave_h, 0)
        for row in self.rows:
            if left_h <= row.hours and not row.moves:
                return row.to_km
            if left_h <= row.hours:
                return self._km_after(row.from_km, self._limit_h(row.from_km, row.to_km) * left_h / row.hours)
            left_h -= row.hours
        return self.exit_km

    def is_like(self, other: "Track") -> bool:
        """Whether the two are the same drive, however they are cut into rows."""
        places_km = [km for row in (*self.rows, *other.rows) for km in (row.from_km, row.to_km)]
        return all(abs(self.leaves_h(km) - other.leaves_h(km)) < 1e-6 for km in set(places_km))


def corrected(timetable: Timetable, courses: Courses, tracks: Sequence[Track]) -> Timetable:
    """From where each track was changed, its truck is alone on the track's rows."""
    km, rows = np.full(len(courses), np.inf), []
    for track in tracks:
        if np.isfinite(track.changed_km):
            km[track.trip], end_h = track.changed_km, track.leave_h + np.cumsum([row.hours for row in track.rows])
            rows += [
                (track.trip, row.kind, row.from_km, row.to_km, until_h - row.hours, until_h)
                for row, until_h in zip(track.rows, end_h.tolist(), strict=True)
                if row.from_km > track.changed_km - SAME_KM
            ]
    trip, kind, *columns = np.reshape(rows, (-1, 6)).T
    old, is_past = timetable.split(courses, km)
    is_past &= old.moves | (old.from_km < km[old.trip] - SAME_KM)
    # What happens short of the highway is put on its first metres, which are then too few for a platoon.
    old = old.parted((km < courses.enter_km + 2 * _HELD_KM)[old.trip])
    return stitched(old.take(is_past), alone(trip.astype(np.int64), kind, *columns))
