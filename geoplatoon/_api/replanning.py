"""The flow from a plan and its news to a checked plan."""

import datetime as dt
import hashlib
from dataclasses import fields, replace
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from geoplatoon._api.checking import checked
from geoplatoon._api.network import NetworkSource, roads_for, unwrapped
from geoplatoon._base.errors import InputError
from geoplatoon._base.files import PathLike
from geoplatoon._base.progress import Stopwatch, step
from geoplatoon._base.settings import Settings, make_settings
from geoplatoon._plan.catalogue import Catalogue
from geoplatoon._plan.changes import changes_between
from geoplatoon._plan.data import PlanData
from geoplatoon._platooning.seam import SearchStatistics
from geoplatoon._problem.model import Problem
from geoplatoon._problem.routing.routed import RoutedTrips, route_trips, with_its_ferries
from geoplatoon._problem.routing.zones import read_closures
from geoplatoon._problem.trips.model import NoTrips, Trips
from geoplatoon._problem.trips.read import read_trips
from geoplatoon._replan.clock import time_now_s
from geoplatoon._replan.day import Day
from geoplatoon._replan.items import News, no_news
from geoplatoon._replan.news import Reader
from geoplatoon._replan.revise import day_of, named_as_before, revised_day
from geoplatoon._replan.rows import on_network, with_cells, with_depots
from geoplatoon._replan.salvage import with_all_that_works
from geoplatoon._roads.overview import with_plain_routing
from geoplatoon._roads.sources import BY_THE_TRIPS
from geoplatoon._tables.read import TableSource
from geoplatoon._tables.updates import updates_schema

_OF_THE_FILES = (
    "columns",
    "sheet",
    "encoding",
    "date",
    "date_order",
    "strict",
)  # the first plan's do not suit the news
_FREE = {item.name for item in fields(Settings) if item.metadata["topic"] in ("News", "Input", "Output")}
_FREE |= {"seed", "rounds", "time_limit", "max_download_gb", "extracts_url"}


def settings_for_news(planned: Settings, config: PathLike | None, given: dict[str, object]) -> Settings:
    """The plan's, but for those on reading, writing and searching. A file's other settings are the plan's business."""
    if fixed := sorted(name for name, value in given.items() if value is not None and name not in _FREE):
        make_settings(**given)
        raise InputError(f"Re-planning keeps the plan's {fixed[0]}. Leave it out, or plan afresh.")
    chosen, usual = make_settings(config, **given), Settings()
    names = [
        name
        for name in _FREE
        if name in _OF_THE_FILES or given.get(name) is not None or getattr(chosen, name) != getattr(usual, name)
    ]
    return replace(planned, refresh_roads=False, **{name: getattr(chosen, name) for name in names})


class Sources(NamedTuple):
    """What `replan` was given."""

    updates: TableSource | None
    add: TableSource | None
    avoid: str | None
    depots: TableSource | None
    network: "NetworkSource | None"


class _Piece(NamedTuple):
    """The news of one trip of the plan, or one new trip."""

    row: int
    is_new: bool = False


def news_digest(at_s: float, sources: Sources) -> str | None:
    """Equal for the same time and the same files. None if some of the news is in no file."""
    digest = hashlib.sha256(repr(at_s).encode())
    for source in (sources.updates, sources.add, sources.avoid):
        if isinstance(source, pd.DataFrame):
            return None
        digest.update(Path(source).read_bytes() if source and Path(source).is_file() else repr(source).encode())
    return digest.hexdigest()[:16]


def replanned(
    old: PlanData, summary: dict[str, Any], at: str | dt.datetime, sources: Sources, settings: Settings
) -> tuple[Catalogue, dict[str, Any]]:
    watch, at_s = Stopwatch(), time_now_s(at, old.problem, settings)
    with step("Reading the news"), watch.timing("reading"):
        day = day_of(old, at_s)
        day = replace(day, problem=replace(day.problem, settings=settings))
        listed = _listed_depots(day.problem) if sources.depots is None else sources.depots
        reader = None if sources.updates is None else Reader(sources.updates, old, day, listed, settings)
        news = (reader.news if reader else no_news(len(day.km)))._replace(closures=tuple(read_closures(sources.avoid)))
    with watch.timing("routing"):
        day, added = _with_roads(day, news, sources._replace(depots=listed))

    def attempt(pieces: list[_Piece]) -> tuple[Catalogue, dict[str, Any], dict[int, str]]:
        with step("Revising the plan"), watch.timing("improvement"):
            own = news.about([row for row, is_new in pieces if not is_new])
            revised, doubted = revised_day(day, own, _some(added, [row for row, is_new in pieces if is_new]), settings)
        with step("Checking the plan"), watch.timing("checking"):
            data = named_as_before(old, revised)
            if data.problem.courses is old.problem.courses and data.problem.network is old.problem.network:
                vars(data).update(shapes=old.shapes)
            changed = replace(data, changes=changes_between(old, data))
            vars(changed).update(vars(data), changes=changed.changes)  # what is cached holds for both
            return *checked(changed, _NO_SEARCH), doubted

    pieces = [_Piece(k) for k in (reader.lines if reader else ())]
    pieces += [_Piece(row, True) for row in range(len(added.trips) if added else 0)]
    result, refused = with_all_that_works(pieces, attempt)
    catalogue, fresh, doubted = result
    unused = _unused(reader, added, doubted, refused)
    if unused and settings.strict:
        raise InputError("\n".join([*unused, "Mend these rows, or leave out --strict to use the rest."]))
    rows = (len(reader.table.lines) if reader else 0) + sum(piece.is_new for piece in refused)
    return catalogue, fresh | {key: summary[key] for key in _OF_THE_FIRST_SEARCH} | {
        "news_used": rows - len(unused),
        "news_unused": len(unused),
        "news_digest": news_digest(at_s, sources),
        "notes": [*unused, *(reader.notes if reader else []), *fresh["notes"]],
        "timings_s": dict.fromkeys(summary["timings_s"], 0.0)
        | {stage: round(seconds, 3) for stage, seconds in watch.seconds.items()},
    }


def _unused(
    reader: Reader | None, added: RoutedTrips | None, doubted: dict[int, str], refused: dict[_Piece, str]
) -> list[str]:
    """A sentence for each row."""
    rows = []
    if reader:
        faults = reader.faults | {line: f"its position: {reason}" for line, reason in doubted.items()}
        faults |= {line: why for piece, why in refused.items() if not piece.is_new for line in reader.lines[piece.row]}
        rows += [(reader.table.name, line, faults[line]) for line in sorted(faults)]
    if added:
        lines = added.trips.table["line"].tolist()
        rows += [(added.trips.source, lines[piece.row], why) for piece, why in refused.items() if piece.is_new]
    return [f"{name}, line {line} was not used: {why}." for name, line, why in rows]


def _some(added: RoutedTrips | None, rows: list[int]) -> RoutedTrips | None:
    if not (added and rows):
        return None
    left_out = dict.fromkeys(set(range(len(added.trips))) - set(rows), "it does not fit into the plan; see the notes")
    try:
        return added.without(left_out)
    except NoTrips:  # those that are left wait for one that is not
        return None


def _listed_depots(problem: Problem) -> pd.DataFrame | None:
    known = problem.trips.depots.query("located_by == 'depots file'")
    return known[["depot_id", "name", "lat", "lon", "country", "timezone"]] if len(known) else None


def _with_roads(day: Day, news: News, sources: Sources) -> tuple[Day, RoutedTrips | None]:
    """The day on a network that reaches as far as the news does, and the new trips on that."""
    problem, settings = day.problem, day.problem.settings
    source = None if sources.network is None else unwrapped(sources.network)
    source = "overview" if source is None and problem.network.kind == "overview" else source
    if sources.add is not None and source is None and not problem.network.whole:
        name = problem.network.name
        raise InputError(f"New trips need the roads. Give the --network that the plan was made on, {name}.")
    try:
        located = (
            []
            if sources.add is None
            else [read_trips(sources.add, sources.depots, settings, source in BY_THE_TRIPS, [updates_schema({})])]
        )
        if not (located or news.astray or news.destinations or news.closures):
            return day, None
        network = problem.network if source is None else roads_for(source, [*_reach(problem, news), *located], settings)
        network = with_plain_routing(network) if problem.network.plain_routing and source is not None else network
        day = replace(day, problem=on_network(problem, with_its_ferries(network, problem.ferries, settings)))
        closures = (*problem.past.closures, *news.closures)
        return day, route_trips(
            located[0], day.problem.network, settings, problem.ferries, closures
        ) if located else None
    except NoTrips as error:
        if settings.strict or (sources.updates is None and not news.closures):
            raise
        name = Path(sources.add).name if isinstance(sources.add, str | Path) else "the new trips"
        skipped = [row._replace(reason=f"in {name}: {row.reason}") for row in error.skipped]
        trips = replace(problem.trips, skipped=(*problem.trips.skipped, *skipped))
        return _with_roads(replace(day, problem=replace(problem, trips=trips)), news, sources._replace(add=None))


def _reach(problem: Problem, news: News) -> list[Trips]:
    """The trips as they are, and as the news has them."""
    if not news.destinations:
        return [problem.trips]
    diverted, depots = with_depots(problem, pd.DataFrame(list(news.destinations.values())))
    return [problem.trips, with_cells(diverted, list(news.destinations), destination=depots).trips]


_NO_SEARCH = SearchStatistics(0.0, 0.0, 0, 0, 0, 0, None, 0, 0, None, 0.0, 0.0)
_OF_THE_FIRST_SEARCH = (
    *("paper_saving_percent", "spontaneous_saving_percent", "coordination_edges", "candidate_cap", "leaders"),
    *("iterations", "problem_1_bound_percent", "problem_1_gap_percent", "improvement_rounds", "solver_failures"),
)
