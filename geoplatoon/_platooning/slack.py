"""Planning departures late, so that a truck that is late still meets its platoon."""

import numpy as np

from geoplatoon._base.arrays import Floats
from geoplatoon._platooning.paper.fleet import Fleet

_OF_RESERVE = 0.3  # of the time that top speed could make up; the rest is needed to meet others


def slack_h(fleet: Fleet, late_h: float) -> Floats:
    """Slack is paid for in speed, which a long trip or a loose deadline has more of to spare."""
    reserve_h = fleet.deadline_h - fleet.start_h - fleet.routes.length_x * fleet.fastest_pace
    return np.asarray(np.clip(np.minimum(late_h, _OF_RESERVE * reserve_h), 0, fleet.wait_h))


def with_slack(fleet: Fleet, late_h: float) -> Fleet:
    slack, length_x = slack_h(fleet, late_h), np.maximum(fleet.routes.length_x, 1e-9)
    on_time = np.maximum((fleet.deadline_h - fleet.start_h - slack) / length_x, fleet.fastest_pace)
    pace = np.where(slack > 0, np.minimum(fleet.pace, on_time), fleet.pace)
    return fleet._replace(start_h=fleet.start_h + slack, wait_h=fleet.wait_h - slack, pace=pace)
