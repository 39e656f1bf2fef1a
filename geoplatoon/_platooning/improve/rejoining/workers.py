"""Trying moves on all cores, with one result whatever their number.

A batch of moves is tried against one state of the plan. Each worker then adopts, in order, those that still gain, so
all copies of the plan stay alike.
"""

from concurrent.futures import ThreadPoolExecutor

import numpy as np

from geoplatoon._base.arrays import Records
from geoplatoon._base.helper import wait_for_the_helper
from geoplatoon._base.stop import Stop
from geoplatoon._base.threads import batches, cores
from geoplatoon._platooning.improve.rejoining.attempt import PROPOSED, new_desk, work
from geoplatoon._platooning.improve.rejoining.pool import SPARE_PIECES, Pool
from geoplatoon._platooning.improve.rejoining.search import Search

_FEW_TRUCKS = 250  # their moves would get in each other's way, and are tried one after another
_TRUCKS_PER_MOVE = 25  # in a batch
_LARGEST_BATCH = 2000  # the clock and Ctrl-C are checked between two
_ALL_COPIES_BYTES = 2e9


def try_moves(search: Search, pool: Pool, tasks: Records, trucks: int, stop: Stop) -> Pool:
    """`trucks` is the number of those from which the moves begin."""
    wait_for_the_helper()
    if trucks < _FEW_TRUCKS or stop.reason():
        return _one_by_one(search, pool, tasks, stop)
    return _in_batches(search, pool, tasks, min(trucks // _TRUCKS_PER_MOVE, _LARGEST_BATCH), stop)


def _one_by_one(search: Search, pool: Pool, tasks: Records, stop: Stop) -> Pool:
    desk, unused = new_desk(search, pool), np.empty(SPARE_PIECES, PROPOSED)
    while len(tasks) and not stop.reason():
        desk = desk._replace(pool=desk.pool.with_room(0))
        tasks = tasks[work(search, desk, tasks[:_LARGEST_BATCH], unused[:0], unused, True)[0] :]
    return desk.pool


def _in_batches(search: Search, pool: Pool, tasks: Records, size: int, stop: Stop) -> Pool:
    workers = int(np.clip(_ALL_COPIES_BYTES // pool.pieces.nbytes, 1, min(cores(), size // 4)))
    desks = [new_desk(search, pool.copy() if worker else pool) for worker in range(workers)]
    scratch = [np.empty(3 * SPARE_PIECES, PROPOSED) for _ in desks]

    def try_share(worker: int, share: Records, given: Records) -> Records:
        desks[worker] = desks[worker]._replace(pool=desks[worker].pool.with_room(len(given)))
        found = []  # as plain numbers, which numpy copies far faster than records
        while True:
            done, rows = work(search, desks[worker], share, given, scratch[worker], False)
            found.append(scratch[worker][:rows].view(np.int64).copy())
            if not len(share := share[done:]):
                return np.concatenate(found)
            given = given[:0]

    given = np.empty(0, PROPOSED)
    with ThreadPoolExecutor(workers) as threads:
        for first, last in batches(len(tasks), size):
            if stop.reason():
                break
            shares = np.array_split(tasks[first:last], workers)
            found = threads.map(try_share, range(workers), shares, [given] * workers)
            given = np.concatenate(list(found)).view(PROPOSED)
    try_share(0, tasks[:0], given)
    return desks[0].pool
