"""Which header of a table of trips, depots or partners holds what."""

import re
from collections.abc import Collection

from geoplatoon._tables.amounts import unit_in, without_unit
from geoplatoon._tables.schema import Columns, Found, Schema, simple_schema
from geoplatoon._tables.times import NO_TIME, split_date
from geoplatoon._tables.words import axis_of, is_in_degrees, kind_of, loose_meanings, meanings


def _spellings(stems: str, endings: str = "") -> set[str]:
    return {stem + ending for stem in stems.split() for ending in ("", *endings.split())}


def _pairs(stems: str, endings: str) -> set[str]:
    return {a + b for stem in stems.split() for end in endings.split() for a, b in ((stem, end), (end, stem))}


_LAT, _LON = "lat latitude latitud breite y", "lon lng long longitude longitud lange x"
_PLACE = "id name depot depotid city town place location address"
_ENDS = {
    "origin": ("origin orig from pickup shipfrom source origen origem von", "start"),
    "destination": ("destination dest to shipto delivery dropoff target destino nach ziel", "end"),
}
_TIMES = {
    "departure": "departure depart departs dep etd leave leaves earliestdeparture planneddeparture abfahrt salida",
    "arrival": "arrival arrive arrives arr eta deadline due latestarrival plannedarrival arriveby ankunft llegada "
    "deliverby deliverydeadline mustarriveby arrivaldeadline",
    "latest_departure": "latestdeparture lastdeparture latestdep departby leaveby lateststart latestetd",
}
_LOOSE_TIMES = {"departure": "start pickup", "arrival": "end delivery dropoff", "latest_departure": ""}


def _trip_fields() -> dict[str, list[set[str]]]:
    fields = {
        "truck_id": [
            _spellings("truck vehicle lorry lkw fahrzeug camion vehiculo", "id no nr number name"),
            _spellings("plate licenseplate licenceplate registration tractor unit kennzeichen matricula", "id"),
        ],
        "carrier": [_spellings("carrier haulier hauler operator spedition transportista", "id name"), {"company"}],
        "trip_timezone": [{"timezone", "tz"}],
        "date": [{"day", "datum", "fecha", "tripdate"}],
    }
    for end, (stems, loose) in _ENDS.items():
        fields[end] = [_spellings(stems), *(_pairs(f"{stems} {loose}", word) for word in _PLACE.split()), {loose}]
        fields[end].insert(-1, _pairs(f"{stems} {loose}", "coordinates coords latlon latlng position"))
        fields[f"{end}_lat"] = [_pairs(f"{stems} {loose}", _LAT)]
        fields[f"{end}_lon"] = [_pairs(f"{stems} {loose}", _LON)]
        fields[f"{end}_state"] = [_pairs(f"{stems} {loose}", "state st province")]
        fields[f"{end}_country"] = [_pairs(f"{stems} {loose}", "country")]
    for name, stems in _TIMES.items():
        fields[name] = [
            _spellings(stems, "at datetime dateandtime timestamp utc local"),
            _pairs(_LOOSE_TIMES[name], "datetime"),
        ]
        fields[f"{name}_date"] = [_pairs(stems, "date day sdatum"), _pairs(_LOOSE_TIMES[name], "date")]
        fields[f"{name}_time"] = [_pairs(stems, "time timeutc timelocal szeit"), _pairs(_LOOSE_TIMES[name], "time")]
    fields["departure_time"].append({"time", "datetime", "uhrzeit", "hora"})
    return fields


_TIME_KINDS = {"moment": {"date", "clock"}, "date": {"date"}, "clock": {"clock"}}
_SUFFIXES = {"moment": "", "date": "_date", "clock": "_time"}
_PARTS_OF_A_PLACE = ("lat", "lon", "postcode", "town", "state", "country", "address")
_OF_A_PLACE = {*_PARTS_OF_A_PLACE, "place", "position", "id", "name"}
_OF_A_TIME = {"date", "time", "window", "early", "late"}
_SIDES = {"start", "end", "from", "to"}
_POSTCODE = re.compile(r"\d{4,5}|\d\d-\d{3}")


def _suits(field: str, columns: Columns, column: int) -> bool:
    """A "Unit" full of "mi" is no truck, a "Departure" full of towns no time, and a "From" full of times no place."""
    kind, cells = columns.kind(column), columns.sample(column)
    if field == "truck_id":
        return kind != "unit" or columns.keys[column] not in ("unit", "id")
    if field in _TIMES:
        return (
            kind != "text"
            or not all(re.search(r"[^\W\d]{3}", cell) and ":" not in cell and not split_date(cell) for cell in cells)
            or all(cell.lower() in NO_TIME for cell in cells)
        )
    return field not in _ENDS or (kind not in ("moment", "date") and not (kind == "clock" and ":" in cells[0]))


def _time_field(said: frozenset[str], kind: str) -> str:
    if kind == "number" and not said.isdisjoint({"date", "time"}):  # Excel's serials, or 630 for 06:30
        kind = "moment" if {"date", "time"} <= said else "date" if "date" in said else "clock"
    if kind not in _SUFFIXES or not said <= _OF_A_TIME | _SIDES or {"start", "end"} <= said:
        return ""
    if "end" in said or said - {"date", "time"} == {"to"}:
        return ("earliest_arrival" if said & {"from", "early"} else "arrival") + _SUFFIXES[kind]
    if said - {"date", "time"} == {"late"}:
        return ""  # a deadline, but for what?
    return ("latest_departure" if said & {"to", "late"} else "departure") + _SUFFIXES[kind]


def _place_field(said: frozenset[str], kind: str) -> str:
    if (kind in _SUFFIXES and "postcode" not in said) or not said <= _OF_A_PLACE | _SIDES or said <= {"id", "name"}:
        return ""
    starts, ends = bool(said & {"start", "from"}), bool(said & {"end", "to"})
    if starts and ends:
        return ""
    end = "origin" if starts else "destination" if ends else "stop"
    if kind == "position" or ("position" in said and not said & {"lat", "lon"}) or {"lat", "lon"} <= said:
        return f"{end}_position"
    part = next((part for part in _PARTS_OF_A_PLACE if part in said), "")
    return f"{end}_{part}" if part else end * (kind != "number" or not said & {"id"} or end != "stop")


# What holds for one trip's truck and driver. These columns also stay the user's own.
RULE_COLUMNS = {
    "platoon": _spellings("platoon platooning platoonfahig peloton", "equipped capable ready enabled role ok"),
    "hazmat": _spellings("hazmat adr gefahrgut dangerousgoods hazardous hazardousgoods imdg dg tmd", "class flag load"),
    "top_speed_kmh": _spellings(
        "topspeed maxspeed speedlimiter governedspeed vmax hochstgeschwindigkeit", "kmh kph mph"
    ),
    "driver": _spellings("driver fahrer chauffeur conducteur conductor autista motorista kierowca", "id no nr name"),
    "service_min": _spellings(
        "service servicetime dwell dwelltime unloadtime unloadingtime standzeit", "min mins minutes"
    )
    | _pairs("unload unloading entladen entladung", "min mins minutes"),
    "loading_min": _pairs("load loading loadingtime beladen beladung", "min mins minutes"),
    "ban_exempt": {"banexempt", "banexemption", "exemptfrombans", "fahrverbotbefreit"},
    "driven_h": {"drivenh", "drivenhours", "hoursdriven", "hourssincebreak"},
    "driven_today_h": {"driventodayh", "driventoday", "hoursdriventoday", "hourstoday"},
}


_DURATIONS = {
    "service_min": (
        "service",
        "dwell",
        "unload",
        "unloading",
        "offloading",
        "entladen",
        "entladung",
        "entladezeit",
        "standzeit",
        "descarga",
        "dechargement",
    ),
    "loading_min": ("load", "loading", "beladen", "beladung", "ladezeit", "beladezeit", "carga", "chargement"),
    "driven_h": ("driven", "driven since break", "since break"),
    "driven_today_h": ("driven today", "driving today", "today"),
}
ORDER = _spellings("order auftrag auftrags commande pedido ordine opdracht zlecenie", "id no nr number nummer ref")


def _trip_field(said: frozenset[str], kind: str) -> str:
    named = said - {"id", "name"}
    if "sequence" in said or (said == {"place", "id"} and kind == "number"):
        return "stop_order"
    for meaning, field in (("truck", "truck_id"), ("carrier", "carrier"), ("tour", "tour")):
        if named == {meaning}:
            return field
    return _time_field(said, kind) or _place_field(said, kind)


def _rule_of(columns: Columns, column: int) -> str | None:
    """A length of time is known by its words, whatever their order and its unit."""
    header = columns.header[column]
    if unit_in(header) and columns.kind(column) in ("number", "clock"):
        words = without_unit(header)
        if field := next(
            (field for field, forms in _DURATIONS.items() if words in map(frozenset, map(str.split, forms))), None
        ):
            return field
    return next((field for field, keys in RULE_COLUMNS.items() if columns.keys[column] in keys), None)


def coordinate_columns(columns: Columns, found: Found) -> dict[str, Found]:
    """Pairs of columns in degrees whose headers name an axis: by `origin`, `destination`, or "" for neither."""
    sides: dict[str, Found] = {}
    for column in columns.unused(found):
        header = columns.header[column]
        if (axis := axis_of(header)) and is_in_degrees(header, columns.sample(column)):
            said = loose_meanings(header)
            side = "origin" if said & {"start", "from"} else "destination" if said & {"end", "to"} else ""
            sides.setdefault(side, {}).setdefault(axis, []).append(column)
    return {side: axes for side, axes in sides.items() if len(axes) == 2}


def _trips_by_words(columns: Columns, found: Found) -> Found:
    new: Found = {}
    for side, axes in coordinate_columns(columns, found).items():
        if side and f"{side}_lat" not in found:
            new |= {f"{side}_{axis}": named for axis, named in axes.items()}
    for column in columns.unused(found | new):
        if rule := _rule_of(columns, column):
            new |= {} if rule in found | new else {rule: [column]}
        elif columns.keys[column] == "earliestarrival" and columns.kind(column) == "number":  # Excel's serials
            new.setdefault("earliest_arrival", []).append(column)
        elif (said := meanings(columns.header[column])) and columns.kind(column) != "empty":
            field = _trip_field(said, _kind_meant(said, columns, column))
            if field and field not in found and _adds_to_its_time(field, columns, found):
                new.setdefault(field, []).append(column)
    ends = [field for field in (*found, *new) if field.startswith(tuple(_ENDS))]
    if ends:  # else it has one row a stop
        new |= _twice_given(columns, found | new)
        new = {field: named for field, named in new.items() if not field.startswith("stop")}
    numbers = [i for i in new.get("stop", ()) if all(re.fullmatch(r"\d\d?", cell) for cell in columns.sample(i))]
    if numbers and "stop_order" not in new and sum(len(new[field]) for field in new if field.startswith("stop")) > 1:
        new["stop_order"], others = numbers[:1], [i for i in new.pop("stop") if i != numbers[0]]
        new |= {"stop": others} if others else {}  # the places are in another column
    for end in _ENDS:
        codes = [i for i in new.get(end, ()) if all(map(_POSTCODE.fullmatch, columns.sample(i)))]
        if len(codes) == 1 < len(new[end]) and f"{end}_postcode" not in found | new:  # a "code" beside the place
            new[end].remove(codes[0])
            new[f"{end}_postcode"] = codes
        if (f"{end}_lat" in found | new) != (f"{end}_lon" in found | new):
            new = {field: named for field, named in new.items() if field not in (f"{end}_lat", f"{end}_lon")}
    if "tour" in new and (ends or len(new["tour"]) > 1):
        tours = new.pop("tour")
        if "truck_id" not in found | new and not {"id", "trip", "tripid"} & set(columns.keys):
            tours.sort(key=lambda i: -len(set(columns.sample(i))))  # a name for each trip is the safer guess
            new["truck_id"] = [i for i in tours if "id" in meanings(columns.header[i])][:1] or tours[:1]
    if ends and "order" not in found:  # it may serve as the truck's name as well
        orders = [i for i, key in enumerate(columns.keys) if key in ORDER and columns.kind(i) in ("text", "number")]
        new |= {"order": orders[:1]} if orders else {}
    if "truck_id" in new:
        new["truck_id"] = new["truck_id"][:1]  # a vehicle's number and its plate serve alike
    return new


def _twice_given(columns: Columns, found: Found) -> Found:
    """In "Origin, City, Destination, City", each City is that of the end before it."""
    if not all(end in found for end in _ENDS):
        return {}
    new: Found = {}
    (first, first_end), (second, second_end) = sorted((found[end][0], end) for end in _ENDS)
    for part in _PARTS_OF_A_PLACE:
        twins = found.get(f"stop_{part}", [])
        is_free = all(f"{end}_{part}" not in found for end in _ENDS)
        if len(twins) == 2 and is_free and first < twins[0] < second < twins[1]:
            new |= {f"{first_end}_{part}": twins[:1], f"{second_end}_{part}": twins[1:]}
    return new


def _kind_meant(said: frozenset[str], columns: Columns, column: int) -> str:
    """Under "Delivery time", one 08:30 makes it a column of times, however many others say "morning"."""
    if columns.kind(column) != "text" or said.isdisjoint({"date", "time"}):
        return columns.kind(column)
    return kind_of(cell for cell in columns.sample(column) if kind_of([cell]) in _SUFFIXES)


def _adds_to_its_time(field: str, columns: Columns, found: Found) -> bool:
    """Whether it gives a date or a time of day that the usual headers have not given yet."""
    name = field.removesuffix("_date").removesuffix("_time")
    if name not in (*_TIMES, "earliest_arrival"):
        return True
    given = [found[name + suffix][0] for suffix in _SUFFIXES.values() if name + suffix in found]
    has = {part for column in given for part in _TIME_KINDS.get(columns.kind(column), {"date", "clock"})}
    if name == "departure" and "date" in found:
        has.add("date")
    return ("date" if field.endswith("_date") else "clock") not in has


def _depots_by_words(columns: Columns, found: Found) -> Found:
    new = {} if {"lat", "lon"} & set(found) else coordinate_columns(columns, found).get("", {})
    for column in columns.unused(found | new):
        said = meanings(columns.header[column])
        if said and said <= _OF_A_PLACE:
            field = (
                "position"
                if columns.kind(column) == "position"
                else next((p for p in _PARTS_OF_A_PLACE if p in said), "")
            )
            field = field or ("name" if "name" in said else "depot_id" * ("position" not in said))
            if field and field not in found and not (field == "depot_id" and "name" in found):
                new.setdefault(field, [column])
    return new


def _missing_from_trips(found: Collection[str]) -> list[str]:
    missing = [] if {"truck_id", "tour"} & set(found) else ["truck_id"]
    by_stop = any(field.startswith("stop") and field != "stop_order" for field in found)
    for end in ("stop",) if by_stop else _ENDS:
        if (f"{end}_lat" in found) != (f"{end}_lon" in found):
            missing.append(f"{end}_lon" if f"{end}_lat" in found else f"{end}_lat")
        elif not {end + part for part in ("", "_lat", "_position", "_town", "_postcode", "_address")} & set(found):
            missing.append(f"{end} (or {end}_lat and {end}_lon)")
    return missing + ([] if {"departure", "departure_time", "departure_date", "date"} & set(found) else ["departure"])


def _missing_from_depots(found: Collection[str]) -> list[str]:
    missing = [] if "depot_id" in found or "name" in found else ["depot_id"]
    if ("lat" in found) != ("lon" in found):
        return [*missing, "lon" if "lat" in found else "lat"]
    located = {"lat", "address", "town", "position", "postcode"} & set(found)
    return missing + ([] if located else ["lat and lon (or address)"])


END_PARTS = ("", "_position", *(f"_{part}" for part in _PARTS_OF_A_PLACE))
_USUAL = _trip_fields()
TRIPS = Schema(
    what="trips",
    usual=_USUAL,
    last_resort={"truck_id": [{"id"}, _spellings("trip", "id")]},
    further=(
        *(end + part for end in (*_ENDS, "stop") for part in END_PARTS if end + part not in _USUAL),
        "stop_order",
        "tour",
        "order",
        *(f"earliest_arrival{suffix}" for suffix in _SUFFIXES.values()),
        *RULE_COLUMNS,
    ),
    by_words=_trips_by_words,
    suits=_suits,
    missing=_missing_from_trips,
)
DEPOTS = Schema(
    what="depots",
    usual={
        "depot_id": [_spellings("depot hub site warehouse", "id code no nr"), {"id", "code", "locationid"}],
        "name": [_pairs("depot hub site warehouse location", "name"), {"label", "nombre"}],
        "lat": [_spellings(_LAT) - {"y"}, {"y"}],
        "lon": [_spellings(_LON) - {"x"}, {"x"}],
        "position": [_spellings("coordinates coords latlon latlng latlong latitudelongitude gps wkt"), {"geometry"}],
        "address": [_spellings("streetaddress fulladdress adresse direccion"), {"street"}, {"location"}],
        "town": [{"city", "ort", "stadt", "ciudad"}, {"place"}],
        "state": [{"province"}],
        "country": [_spellings("countrycode iso land pais")],
        "timezone": [{"tz"}],
    },
    last_resort={},
    further=("postcode",),
    by_words=_depots_by_words,
    suits=lambda *_: True,
    missing=_missing_from_depots,
    is_main=False,
)
PARTNERS = simple_schema(
    "partners",
    {
        "carrier": {"haulier", "company", "carrier1", "spedition", "transporteur", "transportista"},
        "partner": {"partners", "partnercarrier", "carrier2"},
    },
    {"allowed": {"allow", "permitted", "ok", "platoon", "mayplatoon", "active", "erlaubt", "freigabe", "approved"}},
)
