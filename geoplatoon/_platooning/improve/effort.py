"""How hard the search works. A small fleet is searched through; a large one gets the moves that gain most."""

from typing import NamedTuple

import numpy as np


class Effort(NamedTuple):
    rounds: int
    sweeps: int  # of rejoining, in each round
    regroups: float  # moves in a sweep, for a truck that leads or is alone for 200 km
    halfways: float
    partners: int  # for each truck
    checkpoints_x: float  # how far apart it looks for them
    bearable_km: float  # at full heat a move may lose, on average, what following saves over this distance
    thorough: bool  # changes of partner are tried that seldom pay
    tidyings: int  # the second removes what the first leaves of its linear view of speeds


def effort_for(trucks: int) -> Effort:
    """Tuned on the fleets of docs/benchmarks.md."""

    def scaled(*values: float) -> float:
        return float(np.interp(np.log(max(trucks, 1)), np.log([2500, 10_000, 100_000]), values))

    return Effort(
        rounds=int(np.clip(40_000 // max(trucks, 1), 4, 18)),
        sweeps=int(np.clip(120 // max(trucks, 1), 1, 6)),
        regroups=scaled(1.0, 0.75, 0.35),
        halfways=scaled(1.0, 0.3, 0.08),
        partners=round(scaled(20, 18, 12)),
        checkpoints_x=scaled(10, 15, 30) * min(trucks / 2000, 1),
        bearable_km=scaled(90, 45, 45),
        thorough=trucks < 5000,
        tidyings=2 if trucks < 5000 else 1,
    )
