"""A plan in the middle of its day."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from geoplatoon._base.arrays import Bools, Floats
from geoplatoon._plan.driving import arrivals_h, departures_h, earliest_h
from geoplatoon._platooning.paper.trajectories import Pieces, normal_form
from geoplatoon._platooning.remainder import committed_x
from geoplatoon._platooning.timeline import Stops, clock_at_h, rested_h, stops_of
from geoplatoon._problem.model import Problem
from geoplatoon._problem.routing.paths import ACCESS_KMH
from geoplatoon._problem.tours import tour_groups
from geoplatoon._replan.restart import Restarts, restarted
from geoplatoon._replan.rows import put

SAME_TIME_H = 1 / 120  # a truck this close to its planned time is on the plan


@dataclass(frozen=True)
class Day:
    """Times are real hours from the problem's epoch, and arrays are by trip."""

    problem: Problem
    pieces: Pieces
    at_h: float

    @cached_property
    def leave_h(self) -> Floats:
        return departures_h(self.problem, self.pieces)

    @cached_property
    def arrive_h(self) -> Floats:
        return arrivals_h(self.problem, self.pieces)

    @cached_property
    def x(self) -> Floats:
        """How far each truck is bound to drive as planned."""
        return committed_x(self.problem.fleet, self.pieces, self.at_h)

    @cached_property
    def over(self) -> Bools:
        """Nothing of the trip is left to plan."""
        return (self.x >= self.problem.fleet.routes.length_x - 1e-5) & (self.leave_h <= self.at_h)

    @cached_property
    def stops(self) -> Stops:
        return stops_of(self.problem.fleet.routes)

    def time_at_h(self, x: Floats) -> Floats:
        """When each truck goes on from its place; at 0, when it leaves its depot."""
        fleet = self.problem.fleet
        on_road_h = clock_at_h(fleet, self.pieces, np.arange(len(x)), x) + rested_h(self.stops, x)
        return np.where(x > 0, on_road_h, self.leave_h)

    def behind_h(self, x: Floats) -> Floats:
        """How much later than its baseline each truck passes its place."""
        problem, routes = self.problem, self.problem.fleet.routes
        to_go_h = (routes.length_x - x) * problem.trips.table["solo_pace"].to_numpy()
        to_go_h += routes.total_rest_h - rested_h(self.stops, x)
        to_go_h += (problem.access.km[:, 1] + problem.access.km[:, 0] * (x == 0)) / ACCESS_KMH
        return np.asarray(self.time_at_h(x) + to_go_h - earliest_h(problem) - problem.terms.solo_h)

    def standing(self, x: Floats | None = None) -> Restarts:
        """Every trip as it stands, at its place now or at these."""
        problem, x = self.problem, self.x if x is None else x
        terms, left, ready_h = problem.terms, (self.leave_h <= self.at_h) | (x > 0), earliest_h(problem)
        now_h, behind_h = self.time_at_h(x), self.behind_h(x)
        from_h = np.where(left, now_h, np.maximum(ready_h, self.at_h))
        return Restarts(
            trip=np.arange(len(x)),
            turn_h=self.leave_h,
            left=left,
            from_x=x,
            from_h=from_h,
            ready_h=ready_h,
            latest_h=np.where(left, now_h, ready_h + terms.wait_h),
            due_h=np.where(np.isnan(terms.due_h) & (x > 0), self.leave_h + terms.allowed_h, terms.due_h),
            behind_h=np.where(left, behind_h, np.maximum(behind_h - now_h + from_h, 0)),
        )

    def restarting(self, asked: Restarts, chosen: Bools, contradicted: Bools) -> "Day":
        """Time the chosen trips anew as asked, and with them all that is left for their trucks and drivers.

        Whatever was to follow a `contradicted` trip cannot have begun as planned either.
        """
        if not chosen.any():
            return self
        problem, group = self.problem, tour_groups(self.problem.trips)
        since_h = pd.Series(np.where(contradicted, asked.turn_h, np.inf)).groupby(group).transform("min").to_numpy()
        undone = ~chosen & (asked.turn_h > since_h) & asked.left & ~problem.flags["overlap"]
        rows = np.flatnonzero(chosen | undone | (np.isin(group, group[chosen]) & ~self.over))
        at_depot = self.standing(0 * self.x)._replace(left=np.zeros(len(group), bool))
        at_depot = at_depot._replace(latest_h=at_depot.ready_h + problem.terms.wait_h)
        asked = Restarts(
            *(np.where(undone, again, column)[rows] for again, column in zip(at_depot, asked, strict=True))
        )
        # A trip with no departure of its own moves with the one before it.
        order = np.argsort(asked.turn_h, kind="stable")
        follows = put(np.zeros(len(rows), bool), order, pd.Series(problem.trips.truck_id[rows][order]).duplicated())
        follows &= (
            problem.trips.table["departure"].isna().to_numpy()[rows]
            & ~asked.left
            & ~undone[rows]
            & (asked.ready_h > self.at_h)
        )
        asked = asked._replace(
            **{name: np.where(follows, np.nan, getattr(asked, name)) for name in ("from_h", "ready_h", "latest_h")}
        )
        problem, pieces = restarted(problem, self.pieces, asked)
        return Day(problem, normal_form(pieces), self.at_h)
