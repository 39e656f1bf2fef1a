"""From a plan and its news to the revised plan."""

from dataclasses import replace

import numpy as np

from geoplatoon._base.arrays import Bools, Floats, Ints, sum_by
from geoplatoon._base.costs import cost_l
from geoplatoon._base.settings import Settings
from geoplatoon._plan.data import PlanData
from geoplatoon._plan.platoons import Platoons, name_platoons
from geoplatoon._platooning.seam import Task, revise_platoons
from geoplatoon._problem.model import Past, Problem
from geoplatoon._problem.routing.routed import RoutedTrips
from geoplatoon._replan.day import Day
from geoplatoon._replan.effects import with_cancellations, with_new_trips, with_positions, with_times
from geoplatoon._replan.items import News
from geoplatoon._replan.rows import ready_for_news, with_cells
from geoplatoon._replan.tachograph import with_driving_times
from geoplatoon._replan.ways import with_closures, with_destinations, with_routes_told, with_trucks_astray
from geoplatoon._timetable.company import RAMP_BLUR_KM, without_broken_platoons
from geoplatoon._timetable.courses import SAME_KM
from geoplatoon._timetable.timetable import Timetable, stitched


def day_of(data: PlanData, at_s: float) -> Day:
    problem, past = ready_for_news(data.problem), data.problem.past
    past = Past(
        at_s=at_s,
        trips=max(past.trips, len(problem.trips)),
        platoons=max(past.platoons, int(data.platoons.number.max(initial=0))),
        revision=past.revision + 1,
        closures=past.closures,
    )
    return Day(replace(problem, past=past), data.timetable, problem.time_h(at_s))


def revised_day(before: Day, news: News, added: RoutedTrips | None, settings: Settings) -> tuple[Day, dict[int, str]]:
    """Also says, by line of the news, why a position was not used."""
    day = with_times(before, news.departure_h, news.arrival_h, news.alone)
    day, reasons = with_positions(*with_trucks_astray(day, news.astray, news.seen))
    day = with_driving_times(with_routes_told(day, news.astray), news.driven)
    day = with_closures(day, news.closures)
    day = with_destinations(day, news.destinations, ~np.isnan(news.arrival_h))
    day = with_cancellations(day, news.cancelled)
    day = with_new_trips(day, added) if added else day
    if day.timetable is before.timetable:
        return day, reasons
    problem, km = day.problem, day.km
    day = Day(problem, _mended(problem, day.timetable, km), day.at_h)
    rows = day.timetable.cut(problem.courses, problem.envelope.trip, problem.envelope.from_km)[0]
    rows = rows.split(problem.courses, km)[0]
    runs = problem.envelope.left_of(problem.courses, rows, km, day.at_h, settings.arrival == "exact")
    rows = revise_platoons(
        Task(problem.courses, runs, rows, problem.mixing), *_calls(before, day, news, settings), settings
    )
    timetable = _mended(problem, rows, km)
    return Day(_with_no_saving_alone(problem, timetable).flagged_for(timetable), timetable, day.at_h), reasons


def _mended(problem: Problem, timetable: Timetable, km: Floats) -> Timetable:
    """Without the platoons that a truck's leaving has broken. One that has begun by `km` may end too soon."""
    courses, on_highway, group = problem.courses, timetable.on_highway, timetable.group.copy()
    rows = timetable.take(on_highway)
    least_km = np.where(rows.from_km < km[rows.trip] - SAME_KM, 0, problem.settings.min_platoon_km)
    before, after = (
        courses.on_ramp[courses.entry_at(rows.trip, rows.from_km + km)] for km in (-RAMP_BLUR_KM, RAMP_BLUR_KM)
    )
    may_lead, others = problem.mixing.may_lead[rows.trip], group.max() + 1
    group[on_highway] = others + without_broken_platoons(
        rows.trip, rows.group, rows.km, least_km, may_lead, before & after
    )
    return timetable._replace(group=group).joined(courses)


def _with_no_saving_alone(problem: Problem, timetable: Timetable) -> Problem:
    """A trip that meets nobody is a drive alone. If it has come out cheaper than its baseline, it is the baseline.

    If it has only burnt less, because it slowed down for a partner who never came, its wait still counts against it.
    """
    courses, rates, baseline = problem.courses, problem.settings.rates, problem.baseline
    planned_l, alone_l = (sum_by(rows.trip, rows.alone_l(courses, rates), 0) for rows in (timetable, baseline))
    costs_less = (
        cost_l(rates, alone_l - planned_l, problem.delivered_h(baseline) - problem.delivered_h(timetable)) > 1e-5
    )
    chosen = (costs_less | (planned_l < alone_l - 1e-5)) & (sum_by(timetable.trip, timetable.size > 1, 0) == 0)
    if not chosen.any():
        return problem
    waited_h = np.where(costs_less, 0, np.maximum(timetable.departure_h - baseline.departure_h, 0))
    own = timetable.later(-waited_h[timetable.trip])
    baseline = stitched(baseline.take(~chosen[baseline.trip]), own.take(chosen[own.trip]))
    return with_cells(replace(problem, baseline=baseline), chosen, revised=True)


def _rows_in(old: Problem, new: Problem) -> Ints:
    """Each trip's row in the plan before; -1 for a new one."""
    rows = np.minimum(np.searchsorted(old.trips.numbers, new.trips.numbers), len(old.trips) - 1)
    return np.where(old.trips.numbers[rows] == new.trips.numbers, rows, -1)


def _calls(before: Day, day: Day, news: News, settings: Settings) -> tuple[Bools, Floats]:
    """By trip: whether the search begins from it, and what changing it must gain.

    Whoever the news has changed or left alone is told anyway. The rest of their platoons may gain by a change.
    """
    rows = _rows_in(before.problem, day.problem)

    def differs(old: Floats, new: Floats) -> Bools:
        return np.asarray((rows < 0) | (np.abs(old[rows] - new) > 1e-4))

    def company_km(of: Day, most: int) -> Floats:
        """Each km counts once for each other truck there, up to so many."""
        return sum_by(of.timetable.trip, of.timetable.km * np.minimum(of.timetable.size - 1, most), 0)

    told = differs(company_km(before, 1), company_km(day, 1))
    told |= differs(before.leave_h, day.leave_h) | differs(before.arrive_h, day.arrive_h)
    may_leave_sooner = ~np.isnan(news.departure_h[rows]) & differs(
        before.problem.terms.ready_h, day.problem.terms.ready_h
    )
    has_other_company = differs(company_km(before, len(rows)), company_km(day, len(rows)))
    is_open = told | has_other_company | may_leave_sooner | ~np.isnan(news.arrival_h[rows])
    return is_open, np.where(told, 0.0, settings.min_gain)


def named_as_before(old: PlanData, day: Day) -> PlanData:
    """Platoons keep their numbers and their front trucks where they can."""
    timetable, rows = day.timetable, _rows_in(old.problem, day.problem)
    trip, km = rows[timetable.trip], timetable.from_km + np.minimum(timetable.km / 2, 1e-3)
    was = old.timetable.row_at(np.maximum(trip, 0), km)
    number, front = np.where(trip < 0, 0, old.platoons.number[was]), old.platoons.front[was]
    earlier = Platoons(number, np.append(_rows_in(day.problem, old.problem), -1)[front])
    is_open = np.isin(timetable.trip, timetable.trip[(trip < 0) | _differ(timetable, old.timetable, was)])
    is_open |= np.isin(number, number[is_open & (number > 0)])
    platoons = name_platoons(day.problem, timetable, np.zeros(len(rows), bool), earlier, is_open)
    return PlanData(day.problem, timetable, platoons)


def _differ(new: Timetable, old: Timetable, was: Ints) -> Bools:
    """By row, from the old row that it `was`: in its times, or in its company."""
    partners_group = np.zeros(int(new.group.max()) + 1, np.int64)
    partners_group[new.group] = old.group[was]
    moved_h = np.maximum(np.abs(new.start_h - old.start_h[was]), np.abs(new.end_h - old.end_h[was]))
    return np.asarray((moved_h > 1e-6) | (new.size != old.size[was]) | (old.group[was] != partners_group[new.group]))
