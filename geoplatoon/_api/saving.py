"""Which of a plan's tables go to which writer."""

from concurrent.futures import ThreadPoolExecutor
from functools import cache, cached_property, partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from geoplatoon._base.arrays import Ints
from geoplatoon._base.geometry import widened
from geoplatoon._base.progress import step
from geoplatoon._base.units import UNITS
from geoplatoon._export.sheets import write_csv, write_workbook
from geoplatoon._plan.catalogue import Catalogue
from geoplatoon._plan.depot_words import edition, slot_texts
from geoplatoon._plan.driver_lines import driver_lines
from geoplatoon._plan.schedule import schedule
from geoplatoon._plan.stored import write_plan_file
from geoplatoon._roads.overview import SKETCH
from geoplatoon._timetable.courses import FERRY, FERRY_WITH_CABIN, TO_A_TERMINAL

if TYPE_CHECKING:
    import folium

    from geoplatoon._export.basemap import Surroundings

MOST_TRIPS_IN_LAYERS = 25_000
_MOST_WORKBOOK_ROWS = 250_000
_ROADS_MARGIN = 0.25  # of the plan's diagonal


class Exports:
    """The files and the map of one plan. A table that several of them show is built once."""

    def __init__(self, catalogue: Catalogue, summary: dict[str, Any]) -> None:
        self._catalogue, self._summary, self._data = catalogue, summary, catalogue.data
        self._table = cache(partial(catalogue.table, most_trips=MOST_TRIPS_IN_LAYERS))

    def write(self, folder: Path) -> dict[str, Any]:
        """Write all but the summary, in the formats that it names. Returns it, with notes on what was left out."""
        formats = self._summary["settings"]["formats"]
        write_csv(self._table("skipped"), folder / "skipped.csv")
        if not formats:
            return self._summary
        if self._data.changes is not None:
            write_csv(self._data.changes, folder / "changes.csv")
        with ThreadPoolExecutor(1) as aside:  # joining lines and compressing leave the interpreter free
            if "map" in formats:
                aside.submit(getattr, self._surroundings, "main_lines")
            stored = aside.submit(
                write_plan_file, self._data, self._summary, self._segments_around, folder / "plan.npz"
            )
            notes = self._write_views(folder, formats)
            stored.result()
        return self._summary | {"notes": self._summary["notes"] + notes}

    def _write_views(self, folder: Path, formats: list[str]) -> list[str]:
        notes = []
        if "csv" in formats:
            with step("Writing the tables"):
                notes += self._write_tables(folder)
        if "geojson" in formats or "gpkg" in formats:
            with step("Writing the layers"):
                notes += self._write_layers(folder, formats)
        if "map" in formats:
            from geoplatoon._export.mapdata import thinning_note

            with step("Drawing the map"):
                page = self.map()
                # Folium's random name would make each save differ.
                (folder / "map.html").write_text(page.get_root().render().replace(page.get_name(), "plan_map"), "utf-8")
            notes += thinning_note(self._summary["trucks"])
        return notes

    def _write_tables(self, folder: Path) -> list[str]:
        trucks, schedule = self._catalogue.trucks, self._table("schedule")
        write_csv(trucks, folder / "trucks.csv")
        write_csv(schedule, folder / "schedule.csv")
        write_csv(self._table("depots").drop(columns="geometry"), folder / "depots.csv")
        if "carrier" in trucks and (trucks["carrier"] != "").any():
            write_csv(self._table("carriers"), folder / "carriers.csv")
        if len(schedule) > _MOST_WORKBOOK_ROWS:
            return [f"schedule.xlsx and drivers.html were left out: schedule.csv has {len(schedule):,} rows."]
        write_workbook(schedule, folder / "schedule.xlsx")
        self._write_driver_pages(schedule, folder / "drivers.html")
        return []

    def _write_driver_pages(self, schedule: pd.DataFrame, path: Path) -> None:
        from geoplatoon._export.drivers import write_driver_pages

        problem, trucks = self._data.problem, self._catalogue.trucks
        trips, notes = problem.trips, []
        words = {
            "from": trips.depot_names("origin"),
            "to": trips.depot_names("destination"),
            "distance": trucks["distance_km"].map(UNITS[problem.settings.units].far),
            "driver_name": trips.table["driver"],
            "sharp_turn": trips.table["sharp_turn"],
            "order_name": trips.table["order"],
            "slot": slot_texts(self._data),
            "has_departure": trips.table["departure"].notna(),
            "is_dangerous": trips.table["hazmat"],
        }
        if problem.settings.breaks == "none":
            notes.append("No breaks are planned: take them as the law requires.")
        elif schedule["instruction"].str.contains("top at the junction for", regex=False).any():
            notes.append("For a stop at a junction the map has no rest areas: take the last parking before it.")
        own = trucks.iloc[:, : len(trucks.columns) - len(trips.extras.columns)]
        caution, lines = SKETCH if problem.network.kind == "overview" else "", driver_lines(self._data, schedule)
        write_driver_pages(
            own.assign(**words), lines, edition(self._data), caution, notes, problem.network.credit, path
        )

    def _write_layers(self, folder: Path, formats: list[str]) -> list[str]:
        from geoplatoon._export import gis, qgis_project

        trucks, problem = self._catalogue.trucks, self._data.problem
        frames = {name: self._table(name) for name in ("hubs", "depots", "events", "corridors")}
        for name in ("legs", "routes"):  # these are large, and the map does not need them
            frames[name] = self._catalogue.table(name, MOST_TRIPS_IN_LAYERS)
        if "geojson" in formats:
            for name, frame in frames.items():
                gis.write_geojson(frame, folder / f"{name}.geojson", problem.network.credit)
        if "gpkg" in formats:
            own = trucks.columns[len(trucks.columns) - len(problem.trips.extras.columns) :]
            frames["routes"] = gis.with_numbers(frames["routes"], own)
            on_top = {name: frames.pop(name) for name in ("hubs", "depots", "events")}
            frames = on_top | {"named_corridors": self._table("named_corridors")} | frames
            qgis_project.write_package(
                frames, self._surroundings, problem.network.credit, self._summary["notes"], folder
            )
        if len(trucks) <= MOST_TRIPS_IN_LAYERS:
            return []
        write_csv(self._catalogue.leg_table, folder / "legs.csv")
        if "csv" not in formats:
            write_csv(trucks, folder / "trucks.csv")
        return [
            f"The legs, routes and events layers hold {MOST_TRIPS_IN_LAYERS:,} of {len(trucks):,} trips, those "
            "that leave closest together. The corridors, trucks.csv and legs.csv hold all."
        ]

    @cached_property
    def _segments_around(self) -> Ints:
        roads = self._data.problem.network.roads
        around = roads.reaching_into(widened(self._data.bounds, _ROADS_MARGIN))
        return around[~np.isin(roads.highway[around], (FERRY, FERRY_WITH_CABIN, TO_A_TERMINAL))]

    @cached_property
    def _surroundings(self) -> "Surroundings":
        from geoplatoon._export.basemap import Surroundings

        network = self._data.problem.network
        roads = network.roads.only(self._segments_around).layer()
        return Surroundings(self._data.bounds, roads, network.kind == "overview")

    def map(self) -> "folium.Map":
        from geoplatoon._export.mapdata import MOST_TRIPS, MapTables
        from geoplatoon._export.webmap import web_map

        data, problem, trips = self._data, self._data.problem, self._catalogue.some_trips(MOST_TRIPS)
        courses, trucks, legs = problem.courses, self._catalogue.trucks, data.legs[data.legs["trip"].isin(trips)]
        enter_km, exit_km = courses.enter_km[legs["trip"]], courses.exit_km[legs["trip"]]
        drawn = {
            "from": problem.trips.depot_names("origin")[trips],
            "to": problem.trips.depot_names("destination")[trips],
            "order_name": problem.trips.table["order"].to_numpy()[trips],
            "ends": problem.access_lines[:, (0, 1), (0, 1)][trips].round(4).reshape(-1, 4).tolist(),
            "links": [courses.link[courses.first[k] : courses.first[k + 1] - 1].tolist() for k in trips],
        }
        tables = MapTables(
            summary=self._summary,
            trucks=trucks.iloc[trips].assign(**drawn),
            legs=legs.assign(to_km=np.minimum(legs["to_km"], exit_km) - enter_km),
            schedule=self._table("schedule") if len(trips) == len(trucks) else schedule(data, trips),
            depots=self._table("depots"),
            corridors=self._table("corridors").assign(length_km=courses.links.length_km),
            hubs=self._table("hubs"),
            surroundings=self._surroundings,
            tiles=problem.settings.tiles,
            epoch_s=problem.epoch_s,
        )
        return web_map(tables)
