"""How far each truck may stray from its drive alone, so that the law holds whatever the search makes of it.

The trips that fall into one stint or one day share what is left of it.
"""

import math
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterator
from itertools import groupby, pairwise
from typing import NamedTuple

import numpy as np
import pandas as pd

from geoplatoon._base.arrays import Bools, Floats, Ints, offsets, owners, split_runs
from geoplatoon._problem.alone.drive import Alone
from geoplatoon._problem.alone.journey import Stage
from geoplatoon._problem.hours import FIRST_PART_H, MARGIN_H, NIGHT_DAY_H, SECOND_PART_H, Account
from geoplatoon._timetable.timetable import Kind

_WEEKLY_MARGIN_H = 12.0  # nearer than this to a weekly limit, a driver keeps to the very times of the drive alone
_LONGEST_STAY_H = 0.5
_NO_DRIVE_H = 1e-7
_ROUNDING_H = 1e-6


class Leeway(NamedTuple):
    """By run. The rest are as in the `Envelope`."""

    row: Ints  # of the starts
    later_h: Floats  # how much later it may end
    wait_h: Floats
    road_wait_h: Floats
    top_share: Floats
    safe_share: Floats
    lowest_share: Floats
    stint_h: Floats
    day_h: Floats
    moves_breaks: Bools
    moves_rests: Bools
    half_break_h: Floats
    whole_break_h: Floats
    stay_h: Floats


class _Drive(NamedTuple):
    """One stage of one driver."""

    k: int  # the row of the starts
    run: int
    stage: Stage
    then: list[Account]  # after the loading and unloading between it and the next


def leeway_of(alone: Alone) -> Leeway:
    counts = [1 + sum(map(own.journey.is_fixed, own.journey.stops)) for own in alone.timed]
    first = offsets(np.array(counts or np.ones(len(alone.share), int)))
    row, count = owners(first).astype(np.int64), first[-1]
    leeway = Leeway(
        row=row,
        later_h=np.full(count, np.inf),
        wait_h=np.full(count, np.inf),
        road_wait_h=np.full(count, np.inf),
        top_share=alone.ahead.top_share[row],
        safe_share=alone.ahead.lowest_share[row],
        lowest_share=alone.ahead.lowest_share[row],
        stint_h=np.full((count, 3), np.inf),
        day_h=np.full((count, 3), np.inf),
        moves_breaks=np.ones(count, bool),
        moves_rests=np.zeros(count, bool),
        half_break_h=np.zeros(count),
        whole_break_h=np.zeros(count),
        stay_h=np.zeros(count),
    )
    if alone.timed:
        driver = pd.factorize(alone.ahead.driver)[0]
        order = np.lexsort((alone.timetable.departure_h, driver))
        for rows in split_runs(order, driver[order]):
            _Driver(rows.tolist(), first, alone, leeway).limit()
    share = alone.share[row]
    lowest, top = np.minimum(leeway.lowest_share, share), np.maximum(leeway.top_share, share)
    return leeway._replace(safe_share=np.clip(leeway.safe_share, lowest, share), lowest_share=lowest, top_share=top)


class _Driver:
    """Narrows the leeway of one driver's runs, a rule at a time."""

    def __init__(self, rows: list[int], first: Ints, alone: Alone, leeway: Leeway) -> None:
        self.rows, self.alone, self.timed, self.leeway = rows, alone, alone.timed, leeway
        self.drives: list[_Drive] = []
        for k in rows:
            if self.drives and (loaded := self.timed[k].loaded):
                self.drives[-1].then.append(loaded)
            self.drives += [_Drive(k, first[k] + stage.run, stage, []) for stage in self.timed[k].journey.stages()]
            if self.timed[k].unloading and (unloaded := self.timed[k].unloaded):
                self.drives[-1].then.append(unloaded)
        self.runs = [list(own) for _, own in groupby(self.drives, lambda drive: drive.run)]
        self.rules = self.drives[0].stage.account.rules

    def limit(self) -> None:
        for run in self.runs:
            self._keep_fixed_stop(run)
            self._keep_out_of_bans(run)
        if math.isinf(self.rules.stint_h):
            return
        self._share_out("stint_h")
        self._share_out("day_h")
        for run in self.runs:
            self._keep_in_the_window(run)
        self._keep_pauses_at_depots()
        self._keep_split_breaks()
        self._keep_in_the_week()
        for run in self.runs:
            self._allow_stops(run)

    def _allow(self, drive: _Drive, later_h: float = math.inf, wait_h: float = math.inf) -> None:
        self.leeway.later_h[drive.run] = min(self.leeway.later_h[drive.run], max(later_h, 0))
        self.leeway.wait_h[drive.run] = min(self.leeway.wait_h[drive.run], max(wait_h, 0))

    def _allow_change(self, drive: _Drive, longer_h: float) -> None:
        """The highway up to this drive's end may take so much longer or, if that is negative, so much less."""
        highway_h = max(drive.stage.so_far_h, 1e-11)
        share = highway_h / max(highway_h / self.alone.share[drive.k] + longer_h, 1e-100)
        if math.copysign(1, longer_h) > 0:
            self.leeway.lowest_share[drive.run] = max(self.leeway.lowest_share[drive.run], share)
        else:
            self.leeway.top_share[drive.run] = min(self.leeway.top_share[drive.run], share)

    def _freeze(self, drives: list[_Drive]) -> None:
        """These keep the very times of the drive alone. Others may still join them."""
        runs, share = [drive.run for drive in drives], self.alone.share[[drive.k for drive in drives]]
        self.leeway.top_share[runs] = self.leeway.lowest_share[runs] = share
        self.leeway.wait_h[runs], self.leeway.moves_breaks[runs] = 0, False

    def _keep_fixed_stop(self, run: list[_Drive]) -> None:
        """A run is in time for its ferry. A stop for a ban stays long enough for what it counts as."""
        last = run[-1]
        journey, stop = self.timed[last.k].journey, last.stage.pause
        if run[0].stage.run:
            self._allow(last, wait_h=0)
        if not stop:
            return
        needed_h = max(last.stage.account.counts_as(stop.hours)[1], FIRST_PART_H)
        self._allow(last, later_h=0 if stop.place in journey.places.crossings else stop.hours - needed_h)
        if any(drive.stage.pause and drive.stage.pause.hours >= self.rules.rest_h for drive in run[:-1]):
            self._allow_change(last, -0.0)  # a day that began sooner could run out of its window after the stop

    def _keep_out_of_bans(self, run: list[_Drive]) -> None:
        journey = self.timed[run[0].k].journey
        start_h, end_h = _start_h(run[0].stage), run[-1].stage.account.now_h
        moved_h = sum(drive.stage.pause.hours + _LONGEST_STAY_H for drive in run[:-1] if drive.stage.pause)
        for closure in journey.closures:
            for drive in run:
                (from_h, to_h), (done_h, there_h) = closure.driven_h(journey.share), drive.stage.driven_h
                if min(to_h, there_h) <= max(from_h, done_h):
                    continue
                enters_h, leaves_h = (
                    _start_h(drive.stage) + hours - done_h for hours in (max(from_h, done_h), min(to_h, there_h))
                )
                window = bisect_left(closure.start_h, leaves_h - 10 * _ROUNDING_H)
                next_h = closure.start_h[window] if window < len(closure.start_h) else math.inf
                if next_h >= end_h - 10 * _ROUNDING_H:
                    self._allow(drive, later_h=next_h - end_h)
                else:  # a third each for waiting, for slowing down, and for stops that come sooner
                    self._allow(drive, wait_h=(spare_h := max(next_h - leaves_h, 0) / 3))
                    self._allow_change(drive, spare_h)
                    self.leeway.moves_breaks[drive.run] &= spare_h > moved_h
                if window and closure.end_h[window - 1] > start_h + _ROUNDING_H:
                    self._allow_change(drive, -(spare_h := max(enters_h - closure.end_h[window - 1], 0.0) / 2))
                    self.leeway.moves_breaks[drive.run] &= spare_h > moved_h

    def _share_out(self, count: str) -> None:
        """Let all the highway of each stint, or day, take longer by one factor. `count` is its field of an account."""
        most_h = defaultdict[int, list[float]](list)
        for period in self._periods(count):
            spare_h = getattr(self.rules, count) - getattr(period[-1].stage.account, count)
            if self.rules.working_time:
                spare_h = min(spare_h, self._spare_work_h(period, count))
            growth = max(1 + (spare_h - MARGIN_H / 2) / max(sum(drive.stage.highway_h for drive in period), 1e-9), 1)
            for (k, run), own in groupby(period, lambda drive: (drive.k, drive.run)):
                self.leeway.safe_share[run] = max(self.leeway.safe_share[run], self.alone.share[k] / growth)
                if (own_h := sum(drive.stage.highway_h for drive in own)) > _NO_DRIVE_H:
                    most_h[run].append(own_h * growth)
        for run, hours in most_h.items():
            getattr(self.leeway, count)[run] = hours[0], min(hours[1:-1], default=np.inf), hours[-1]

    def _periods(self, count: str) -> Iterator[list[_Drive]]:
        """The drives, cut where the account's count began anew."""
        period: list[_Drive] = []
        for drive in self.drives:
            done_h, there_h = drive.stage.driven_h
            if period and getattr(drive.stage.account, count) < there_h - done_h + 1e-9:
                yield period
                period = []
            period.append(drive)
        yield period

    def _spare_work_h(self, period: list[_Drive], count: str) -> float:
        accounts = [account for drive in period for account in (drive.stage.account, *drive.then)]
        if any(len(self.timed[drive.k].unloading) > 1 or len(self.timed[drive.k].loading) > 1 for drive in period):
            self._freeze(period)  # its work is cut where a limit falls
        if count == "stint_h":
            return min(account.room_until_a_pause_h() for account in accounts)
        if (most_h := max(account.day_work_h for account in accounts)) > NIGHT_DAY_H:
            self._freeze(period)  # so long a day must stay out of the night
        return min(
            NIGHT_DAY_H - most_h, *(_window_h(account) / 2 for drive in period for account in drive.then), math.inf
        )

    def _keep_in_the_window(self, run: list[_Drive]) -> None:
        """Only a day that began before this run can run into its window; any other moves along with the run."""
        k, began_h = run[0].k, _start_h(run[0].stage)
        own = self.timed[k]
        if own.loaded and own.loaded.day_began_h < own.loading[0][0] - _ROUNDING_H and self.rules.working_time:
            self._allow(run[0], wait_h=_window_h(own.loaded) - MARGIN_H / 2)
        if own.loading and not run[0].stage.run and own.loading[-1][1] > began_h - _ROUNDING_H:
            began_h = own.loading[0][0]  # the loading moves along too
        for drive in run:
            if drive.stage.account.day_began_h >= began_h - 1e-9:
                continue
            spare_h = max(_window_h(drive.stage.account) - MARGIN_H / 2, 0)
            if drive is not run[-1]:
                self._allow(drive, wait_h=spare_h / 2)
                self._allow_change(drive, spare_h / 2)
                self.leeway.moves_breaks[drive.run] &= not (
                    drive.stage.pause and drive.stage.pause.hours >= self.rules.rest_h
                )
                continue
            self._allow(drive, later_h=spare_h)
            if own.unloading and own.unloaded and not drive.stage.pause and self.rules.working_time:
                self._allow(drive, later_h=self._slot_wait_h(drive) + _window_h(own.unloaded) - MARGIN_H / 2)

    def _slot_wait_h(self, drive: _Drive) -> float:
        return max(float(self.alone.ahead.opens_h[drive.k]) - drive.stage.account.now_h, 0)

    def _keep_pauses_at_depots(self) -> None:
        """A pause that counts as a break or a rest must stay long enough for that."""
        ends = [drive for drive in self.drives if not drive.stage.pause]
        for drive, later in zip(ends, [*self.rows[1:], None], strict=True):
            own, account = self.timed[drive.k], drive.stage.account
            waits_h = self._slot_wait_h(drive) if own.unloading else 0.0
            if waits_h and own.unloading[0][0] > account.now_h + waits_h + _ROUNDING_H:
                self._freeze([drive])  # its pause outlasts the wait for its slot
            elif waits_h and (
                later is not None or account.room_for_work_h() < self.alone.ahead.service_h[drive.k] + waits_h
            ):
                self._allow(
                    drive, later_h=waits_h - needed_h if (needed_h := account.counts_as(waits_h)[1]) else math.inf
                )
            if later is not None:
                if own.unloaded and own.unloaded.day_began_h > account.now_h:  # it rests before it is unloaded
                    self._allow_change(drive, -0.0)  # a day that began sooner could run out on the next trip
                account, next_up = own.unloaded or account, self.timed[later]
                pause_h = (next_up.loading[0][0] if next_up.loading else next_up.journey.account.now_h) - account.now_h
                self._allow(drive, later_h=waits_h + pause_h - account.counts_as(pause_h)[1])

    def _keep_split_breaks(self) -> None:
        """A longer pause between trips could end a split break too soon, and make a first part of its second."""
        trips = [self.timed[k] for k in self.rows]
        if not any(account.has_split for account in (self.drives[-1].stage.account, *self.drives[-1].then)):
            return
        if (
            len(self.runs) > len(trips)
            or any(own.loading for own in trips)
            or (self.alone.ahead.opens_h[self.rows] > -np.inf).any()
        ):
            self._freeze(self.drives)
            return
        for before, run in pairwise([[], *self.runs]):
            own = self.timed[run[0].k]
            pause_h = own.journey.account.now_h - own.free_h
            steps_h = FIRST_PART_H, SECOND_PART_H, self.rules.break_h
            if longer_h := [hours for hours in steps_h if hours > pause_h + _ROUNDING_H]:
                spare_h = max(longer_h[0] - pause_h - MARGIN_H, 0.0)
                self._allow(run[0], wait_h=spare_h / 2)
                if before:
                    self._allow_change(before[-1], -spare_h / 2)

    def _keep_in_the_week(self) -> None:
        accounts = [drive.stage.account for drive in self.drives]
        if any(
            later.now_h - accounts[0].now_h > 48 and later.left_in_week_h() < _WEEKLY_MARGIN_H for later in accounts
        ):
            self._freeze(self.drives)

    def _allow_stops(self, run: list[_Drive]) -> None:
        """What the search may do with this run's stops."""
        rules, leeway, last = self.rules, self.leeway, run[-1]
        kinds = [drive.stage.account.counts_as(drive.stage.pause.hours)[0] for drive in run[:-1] if drive.stage.pause]
        if Kind.WEEKLY_REST in kinds or not leeway.moves_breaks[last.run]:
            leeway.moves_breaks[last.run], leeway.road_wait_h[last.run] = False, 0
            return
        # What comes after the run counts its duty window from the end of the last night's rest.
        leeway.moves_rests[last.run] = last is self.drives[-1] and self.alone.ahead.opens_h[last.k] == -np.inf
        if rules.european:
            leeway.half_break_h[last.run], leeway.whole_break_h[last.run] = FIRST_PART_H, rules.break_h
        # Standing still must fit into the duty window, beside the longest day with its breaks and its other work.
        days = groupby(kinds, lambda kind: kind == Kind.DAILY_REST)
        breaks = max((len(list(stops)) for is_night, stops in days if not is_night), default=0)
        spare_h = rules.window_h - rules.day_h - breaks * rules.break_h - self.alone.ahead.loading_h[last.k]
        if rules.working_time:
            spare_h = min([spare_h, *(_window_h(account) / 2 for account in last.then)])
        if any(
            drive.stage.account.day_began_h < _start_h(run[0].stage) - self.alone.ahead.loading_h[last.k] - 1e-9
            for drive in run[:-1]
        ):
            spare_h = min([spare_h, *(_window_h(drive.stage.account) / 2 for drive in run[:-1])])
        if kinds:
            leeway.stay_h[last.run] = min(_LONGEST_STAY_H, max(spare_h, 0) / 2 / max(breaks, 1))
        # A wait could complete a split break too soon, and leave its second part idle.
        begun_a_break = any(drive.stage.account.half_break for drive in self.drives)
        leeway.road_wait_h[last.run] = 0 if begun_a_break else max(spare_h, 0) - breaks * leeway.stay_h[last.run]


def _start_h(stage: Stage) -> float:
    return stage.account.now_h - (stage.driven_h[1] - stage.driven_h[0])


def _window_h(account: Account) -> float:
    """What is left of the duty window."""
    return account.day_began_h + account.rules.window_h - account.now_h
