"""GeoJSON and GeoPackage layers."""

import warnings
from collections.abc import Iterable, Mapping
from pathlib import Path

import geopandas as gpd
import orjson
import pandas as pd
import shapely

from geoplatoon._base.arrays import offsets
from geoplatoon._base.errors import InputError
from geoplatoon._base.files import for_gdal, replacing
from geoplatoon._base.geometry import TOLERANCE_DEGREES, cut_at_180, drawn_km, rounded
from geoplatoon._export.sheets import with_iso_times

_PLAIN_NUMBER = r"-?(?:0|[1-9]\d{0,11})(?:\.\d+)?"
GEOMETRY_TYPES = dict.fromkeys(("depots", "events", "towns", "hubs", "hub_towns"), "Point") | {
    "countries": "MultiPolygon"
}  # else lines
_GDAL_OPTIONS = {
    "OGR_CURRENT_DATE": "2000-01-01T00:00:00.000Z",  # so that the same plan gives the same bytes
    "OGR_SQLITE_JOURNAL": "MEMORY",  # a file that fails is thrown away, so it needs no journal on disk
    "OGR_SQLITE_SYNCHRONOUS": "OFF",
}


def write_geojson(layer: gpd.GeoDataFrame, path: Path, credit: str) -> None:
    """RFC 7946, a feature a line. Several times as fast as GDAL's writer."""
    table, shapes = with_iso_times(pd.DataFrame(layer.drop(columns="geometry"))), layer.geometry.to_numpy()
    points, first = shapely.get_coordinates(shapes), offsets(shapely.get_num_coordinates(shapes)).tolist()
    names, several = list(table.columns), (shapely.get_num_geometries(shapes) > 1).tolist()
    with path.open("wb") as file:
        file.write(b'{"type":"FeatureCollection","attribution":' + orjson.dumps(credit) + b',"features":[')
        for row, values in enumerate(zip(*(table[name].tolist() for name in names), strict=True)):
            line = points[first[row] : first[row + 1]]
            geometry = (
                {"type": "LineString", "coordinates": line}
                if len(line) > 1
                else {"type": "Point", "coordinates": line[0]}
            )
            if several[row]:
                geometry = shapes[row].__geo_interface__
            feature = {"type": "Feature", "properties": dict(zip(names, values, strict=True)), "geometry": geometry}
            file.write((b",\n" if row else b"\n") + orjson.dumps(feature, option=orjson.OPT_SERIALIZE_NUMPY))
        file.write(b"\n]}\n")


def write_layers(layers: Mapping[str, pd.DataFrame], path: Path) -> None:
    """A new GeoPackage."""
    with for_gdal(path) as plain:
        for name, layer in layers.items():
            _write_layer(layer, plain, name)


def _write_layer(layer: pd.DataFrame, path: Path, name: str) -> None:
    import pyogrio

    kind = GEOMETRY_TYPES.get(name, "LineString") if isinstance(layer, gpd.GeoDataFrame) else None
    if kind == "LineString" and (layer.geom_type == "MultiLineString").any():  # both directions, or cut at 180°
        kind = "MultiLineString"
    earlier = {option: pyogrio.get_gdal_config_option(option) for option in _GDAL_OPTIONS}
    try:
        pyogrio.set_gdal_config_options(_GDAL_OPTIONS)
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", ".*extension")  # a temporary file has none
            # Version 1.2, because the GDAL of older QGIS releases warns about 1.4.
            pyogrio.write_dataframe(
                layer,
                path,
                name,
                "GPKG",
                geometry_type=kind,
                promote_to_multi=kind == "MultiLineString",
                dataset_options={"VERSION": "1.2"},
            )
    except (pyogrio.errors.DataSourceError, pyogrio.errors.DataLayerError) as error:
        raise OSError(str(error)) from None
    finally:
        pyogrio.set_gdal_config_options(earlier)


def _refuse_other_layers(path: Path, name: str) -> None:
    import pyogrio

    try:
        with for_gdal(path) as plain:
            others = [layer for layer, _ in pyogrio.list_layers(plain) if layer != name]
    except pyogrio.errors.DataSourceError:
        return
    if others:
        raise InputError(f"{path} has the layers {', '.join(others)}, which would be lost. Write to a new file.")


def with_numbers(layer: gpd.GeoDataFrame, fields: Iterable[str]) -> gpd.GeoDataFrame:
    """Make number fields of those whose every cell is a plain number, so that a GIS can style by them. 007 is none."""
    filled = {name: layer[name][layer[name] != ""] for name in fields}
    plain = [name for name, cells in filled.items() if len(cells) and cells.str.fullmatch(_PLAIN_NUMBER).all()]
    return layer.assign(**{name: pd.to_numeric(filled[name]) for name in plain})


def thinned(segments: gpd.GeoDataFrame) -> gpd.GeoDataFrame:
    lines = shapely.simplify(segments.geometry.to_numpy(), TOLERANCE_DEGREES, preserve_topology=False)
    return segments.set_geometry(cut_at_180(rounded(lines)), crs=4326).round({"length_km": 3, "limit_kmh": 1})


def write_roads(segments: gpd.GeoDataFrame, path: Path, credit: str) -> None:
    is_package = path.suffix.lower() == ".gpkg"
    if is_package and path.is_file():
        _refuse_other_layers(path, "roads")
    # Every vertex stays, since routing judges turns by them.
    layer = segments.set_geometry(cut_at_180(segments.geometry.to_numpy()), crs=4326).assign(
        length_km=segments["length_km"].round(6), limit_kmh=segments["limit_kmh"].round(6)
    )
    layer["drawn_km"] = drawn_km(layer.geometry.to_numpy()).round(4)  # which tells, on reading, whether it was edited
    with replacing(path) as temporary:
        if is_package:
            write_layers({"roads": layer}, temporary)
        else:
            write_geojson(layer, temporary, credit)
