"""The first run after installing, which compiles."""

from contextlib import AbstractContextManager, nullcontext

import numpy as np

from geoplatoon._base.compiler import is_kept, is_missing
from geoplatoon._base.helper import helped_by
from geoplatoon._base.progress import say
from geoplatoon._platooning.improve.rejoining.attempt import PROPOSED, new_desk, work
from geoplatoon._platooning.improve.rejoining.pool import empty_pool
from geoplatoon._platooning.improve.rejoining.search import TASK, empty_search
from geoplatoon._platooning.paper.meetings import find_meetings


def compiling_meanwhile(for_best: bool) -> AbstractContextManager[None]:
    """Say so, and give the largest kernel to a second process."""
    for_best = for_best and is_missing(work)
    if for_best or is_missing(find_meetings):
        say("Compiling for this computer, which adds about 20 s to this first plan.")
    return helped_by(compile_rejoining) if for_best and is_kept(work) else nullcontext()


def compile_rejoining() -> None:
    """With no trucks, so that nothing else is compiled."""
    search, none = empty_search(), np.empty(0, PROPOSED)
    work(search, new_desk(search, empty_pool()), np.empty(0, TASK), none, none, True)
