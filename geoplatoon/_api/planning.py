"""The flow from a trips table to a checked plan."""

import os
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from geoplatoon._api.checking import checked
from geoplatoon._api.network import NetworkSource, roads_for, unwrapped
from geoplatoon._api.plan import Plan
from geoplatoon._base.files import PathLike
from geoplatoon._base.progress import Stopwatch, showing, step
from geoplatoon._base.settings import Settings, make_settings
from geoplatoon._plan.data import PlanData
from geoplatoon._plan.lags import compile_driving
from geoplatoon._plan.platoons import name_platoons
from geoplatoon._platooning.seam import compiling_meanwhile, plan_platoons
from geoplatoon._problem.build import build_problem
from geoplatoon._problem.hours import least_pauses
from geoplatoon._problem.routing.routed import RoutedTrips, route_trips
from geoplatoon._problem.trips.read import read_trips
from geoplatoon._roads.sources import BY_THE_TRIPS
from geoplatoon._tables.read import TableSource


def plan(
    trips: TableSource,
    depots: TableSource | None = None,
    network: NetworkSource = "overview",
    *,
    config: PathLike | None = None,
    progress: bool = False,
    **settings: object,
) -> Plan:
    """Route the trips, form platoons, and check the result.

    Parameters
    ----------
    trips, depots
        Paths or (Geo)DataFrames.
    network
        "geofabrik", "osm", "overview", a file, a list or a folder of files, a `Network` or a networkx graph.
    config
        A TOML file of settings.
    progress
        Show progress bars.
    **settings
        The options of ``geoplatoon plan`` with underscores, such as ``max_platoon=3``. They override `config`.

    Raises
    ------
    InputError
        If the input cannot be used.
    """
    with showing(progress):
        return plan_with(trips, depots, network, make_settings(config, **settings))


def read_and_route(
    trips: TableSource, depots: TableSource | None, network: NetworkSource, settings: Settings, watch: Stopwatch
) -> RoutedTrips:
    source = unwrapped(network)
    with step("Reading the trips"), watch.timing("reading"):
        located = read_trips(trips, depots, settings, source in BY_THE_TRIPS)
    with watch.timing("network"):
        roads = roads_for(source, [located], settings)
    with step("Preparing routes"), watch.timing("routing"):
        return route_trips(located, roads, settings)


def plan_with(trips: TableSource, depots: TableSource | None, network: NetworkSource, settings: Settings) -> Plan:
    watch = Stopwatch()
    with compiling_meanwhile(settings.method == "best"):
        routed = read_and_route(trips, depots, network, settings, watch)
        with step("Applying the rules"), watch.timing("routing"):
            problem = build_problem(routed, settings)
        del routed  # its paths are the largest thing in memory
        compile_driving()
        planned = plan_platoons(problem.task, settings)
    search = planned.statistics
    watch.seconds |= {"coordination": search.coordination_s, "improvement": search.improvement_s}
    with step("Checking the plan"), watch.timing("checking"), ThreadPoolExecutor(1) as other_core:
        ceiling = other_core.submit(planned.ceiling_l, **least_pauses(settings.breaks))
        problem = problem.with_waits_used(planned.envelope).flagged_for(planned.timetable)
        platoons = name_platoons(problem, planned.timetable, planned.meant_to_lead)
        data = PlanData(problem, planned.timetable, platoons)
        del planned  # the ceiling is the last to need the optimiser's copy of the routes
        catalogue, summary = checked(data, search, ceiling.result)
    summary["timings_s"] = {stage: round(seconds, 3) for stage, seconds in watch.seconds.items()} | {"export": 0.0}
    inputs = [Path(source).resolve() for source in (trips, depots) if isinstance(source, str | os.PathLike)]
    return Plan(catalogue, summary, inputs)
