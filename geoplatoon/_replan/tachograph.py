"""The driving time that a tachograph shows, in place of the plan's own count."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from geoplatoon._base.arrays import Ints
from geoplatoon._problem.model import Problem
from geoplatoon._replan.day import Day
from geoplatoon._replan.items import Tachograph
from geoplatoon._replan.restart import restarted, whereabouts
from geoplatoon._replan.rows import put, with_cells
from geoplatoon._replan.so_far import Correction, accounts_after, corrections_of, with_corrections
from geoplatoon._timetable.courses import SAME_KM
from geoplatoon._timetable.timetable import Kind


def with_driving_times(day: Day, driven: Mapping[int, Tachograph]) -> Day:
    """What a reading adds to the count is tied to the place where the driver then was. The baseline gets the same."""
    if not driven:
        return day
    problem, timetable, drivers = day.problem, day.timetable, day.problem.trips.drivers
    concerned, now_km = np.isin(drivers, drivers[list(driven)]), timetable.km_at(problem.courses, day.at_h)
    # A truck in its last km of highway can still stop where it leaves it.
    nears_its_exit = (now_km > problem.courses.enter_km + SAME_KM) & (now_km < problem.courses.exit_km - SAME_KM)
    nears_its_exit &= concerned & day.over
    crossings = timetable.take(timetable.kind == Kind.FERRY)
    nears_its_exit[crossings.trip[crossings.to_km > now_km[crossings.trip] + SAME_KM]] = False  # it is bound to cross
    over, bound_km = day.over & ~nears_its_exit, np.where(nears_its_exit, now_km, day.km)
    for k, reading in driven.items():
        own = np.flatnonzero(drivers == drivers[k])
        km = np.minimum(timetable.km_at(problem.courses, reading.time_h), np.where(over, np.inf, bound_km))
        rows = timetable.take(np.isin(timetable.trip, own))
        past = rows.until(problem.courses, put(np.full(len(km), np.inf), own, km[own]))
        if not past.moves.any():
            problem = _with_opening_hours(problem, own[[day.leave_h[own].argmin()]], reading)
            continue
        drive = np.where(past.moves, past.end_h, -np.inf).argmax()
        account = accounts_after(problem, past.take(past.start_h <= past.start_h[drive]))[0][drivers[k]]
        last = int(past.trip[drive])
        more_stint_h = float(np.nan_to_num(reading.stint_h - account.stint_h))
        more_day_h = max(more_stint_h, 0.0) if np.isnan(reading.day_h) else reading.day_h - account.day_h
        if np.isnan(reading.stint_h):  # what it has driven more, it may have driven since its break
            more_stint_h = max(more_day_h, reading.day_h - account.stint_h if reading.day_h < account.stint_h else 0)
        correction = Correction(float(past.to_km[drive]), problem.unix_s(reading.time_h), more_stint_h, more_day_h)
        problem = with_corrections(problem, last, [*corrections_of(problem, last), correction])
        to_go_h = day.arrive_h[last] - past.end_h[drive] if over[last] else 0  # there is no place left to stop
        if to_go_h > 0 and account.corrected(more_stint_h, more_day_h).left_h() < to_go_h:
            problem = with_cells(problem, [last], over_hours=True)
    return restarted(replace(day, problem=problem), whereabouts(day)._replace(km=bound_km), concerned & ~over)


def _with_opening_hours(problem: Problem, trip: Ints, reading: Tachograph) -> Problem:
    """A day's driving alone may all have been since the last break."""
    stint_h = min(reading.day_h, problem.hours.stint_h) if np.isnan(reading.stint_h) else reading.stint_h
    return with_cells(problem, trip, driven_h=stint_h, driven_today_h=np.fmax(reading.day_h, stint_h))
