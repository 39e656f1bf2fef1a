"""Forms that one kind of table has."""

import pandas as pd
import pytest

from geoplatoon import InputError
from geoplatoon._base.settings import make_settings
from geoplatoon._problem.trips.read import read_trips
from geoplatoon._study.simulate import _observed_min
from geoplatoon._tables.headers import PARTNERS
from geoplatoon._tables.read import read_table


@pytest.mark.parametrize("mark", ",;\t|")
def test_a_header_is_split_even_if_it_would_do_whole(tmp_path, mark):
    (tmp_path / "delays.csv").write_text("truck,delay_min\nA,3\nB,1.0E+01\n".replace(",", mark))
    assert _observed_min(tmp_path / "delays.csv", {})[0].round().tolist() == [3, 10]


def test_a_slot_may_open_at_one_of_excels_serials():
    """Day 46462 is 16 March 2027."""
    trip = {"truck_id": "A", "origin": "Hamburg", "destination": "Kassel", "departure": "2027-03-16 06:00"}
    trip["earliest_arrival"] = 46462.625
    found = read_trips(pd.DataFrame([trip]), None, make_settings(), True).table
    assert (found["earliest_arrival"] - found["departure"]).tolist() == [9 * 3600]


def trips_in(tmp_path, text, **settings):
    (tmp_path / "trips.csv").write_text(text, "utf-8")
    return read_trips(tmp_path / "trips.csv", None, make_settings(**settings), True)


def clocks(trips, field, zone="Europe/Berlin"):
    return pd.to_datetime(trips.table[field], unit="s", utc=True).dt.tz_convert(zone).dt.strftime("%d %H:%M").tolist()


@pytest.mark.parametrize("mark", ",;")
def test_two_stray_quotes_swallow_no_row(tmp_path, mark):
    rows = [f"T{n},Hamburg,Kassel,2027-03-16 06:00,{remark}" for n, remark in enumerate(['"urgent', "ok", 'pipe 48"'])]
    with pytest.raises(InputError, match="line 2: a quote"):
        trips_in(tmp_path, "\n".join(["truck,origin,destination,departure,remarks", *rows]).replace(",", mark))


def test_a_remark_may_have_two_lines_and_many_commas(tmp_path):
    remark = "call first\nbring straps, gloves, a vest, a helmet, boots"
    trips = trips_in(
        tmp_path, f'truck,origin,destination,departure,remarks\nA,Hamburg,Kassel,2027-03-16 06:00,"{remark}"'
    )
    assert trips.extras["remarks"].tolist() == [remark]


@pytest.mark.parametrize(
    ("header", "on", "off"),
    [
        ("status", "planned", "Cancelled"),
        ("Stand", "disponiert", "storniert"),
        ("Annulé", "non", "oui"),
        ("Order status", "not cancelled", "90 - Cancelled by customer"),
        ("Auftragsstatus", "offen", "STORNO"),
    ],
)
def test_a_cancelled_trip_is_skipped_with_its_reason(tmp_path, header, on, off):
    trip = "Hamburg,Kassel,2027-03-16 06:00"
    trips = trips_in(tmp_path, f"truck,origin,destination,departure,{header}\nA,{trip},{on}\nB,{trip},{off}")
    assert trips.truck_id.tolist() == ["A"]
    assert [(row.line, row.reason.split(".")[0]) for row in trips.skipped] == [
        (3, f"it is cancelled: {header!r} is {off!r}")
    ]


def test_words_in_a_column_of_times_lose_their_rows_and_not_the_column(tmp_path):
    header = "Camion;Origine;Destination;Date chargement;Heure chargement;Date livraison;Heure livraison"
    rows = [f"{due};Lyon;Dijon;16/03/2027;06:00;16/03/2027;{due}" for due in ("08h30", "midi", "matin")]
    trips = trips_in(tmp_path, "\n".join([header, *rows]))
    assert clocks(trips, "arrival") == ["16 08:30"]
    assert [row.truck_id for row in trips.skipped] == ["midi", "matin"]


def test_the_dutch_tot_ends_a_slot_and_the_french_one_begins_it(tmp_path):
    trip = "A;Utrecht;Venlo;16-3-2027 06:00;16-3-2027 12:00"
    dutch = trips_in(tmp_path, f"Kenteken;Laadplaats;Losplaats;Vertrek;Lossen tot\n{trip}")
    french = trips_in(tmp_path, f"Camion;Origine;Destination;Départ;Livraison au plus tôt\n{trip}")
    assert clocks(dutch, "arrival") == clocks(french, "earliest_arrival") == ["16 12:00"]


@pytest.mark.parametrize(
    ("headers", "cells", "lat"),
    [
        ("Ville livraison;Dépt livraison", "Valence;82", 44.1),  # Valence d'Agen, and not the city in the Drôme
        ("Kod rozł.;Miejsce rozładunku", "15230;Frankfurt", 52.3),  # on the Oder
        ("Consignee;Consignee City;Consignee St", "Hershey;Carlisle;PA", 40.2),  # the firm, and not its town
    ],
)
def test_a_column_beside_the_town_settles_which_one_it_is(tmp_path, headers, cells, lat):
    trips = trips_in(tmp_path, f"truck;origin;departure;{headers}\nA;48.85, 2.35;2027-03-16 06:00;{cells}")
    assert trips.of_depot("destination", "lat")[0] == pytest.approx(lat, abs=0.06)


def test_two_depots_of_one_firm_get_their_towns_into_their_names(tmp_path):
    rows = [f"{town},Walmart DC,{town},TX,Tulsa OK,2027-03-16 06:00" for town in ("Dallas", "Houston")]
    trips = trips_in(tmp_path, "\n".join(["Tractor,Shipper,Shipper City,Shipper St,Destination,PU Appt", *rows]))
    assert trips.depot_names("origin").tolist() == ["Walmart DC, Dallas, TX", "Walmart DC, Houston, TX"]


@pytest.mark.parametrize(
    "cells",
    [
        "16/03/2027;6h",
        "mar. 16/03/2027;6h00",
        "Di, 16.03.2027;6 Uhr",
        "Dienstag, 16. März 2027;06:00",
        "2027年3月16日;6:00",
        "20270316;60000",
    ],
)
def test_six_in_the_morning_as_other_lands_and_systems_write_it(tmp_path, cells):
    trips = trips_in(tmp_path, f"truck;origin;destination;departure date;departure time\nA;Hamburg;Kassel;{cells}")
    assert clocks(trips, "departure") == ["16 06:00"]


def test_a_date_of_zeros_is_no_deadline(tmp_path):
    header = "truck;origin;destination;departure;arrival date;arrival time"
    trips = trips_in(tmp_path, f"{header}\nA;Hamburg;Kassel;2027-03-16 06:00;00000000;000000")
    assert trips.table["arrival"].isna().tolist() == [True]


def test_a_cancelled_invoice_cancels_no_trip_but_is_named(tmp_path):
    trips = trips_in(tmp_path, "truck,origin,destination,departure,Invoice status\nA,Leeds,York,2027-03-16 06:00,void")
    assert len(trips) == 1
    assert any(note.endswith("'Invoice status' is 'void', yet these lines were planned: 2.") for note in trips.notes)


def test_a_tour_goes_on_past_a_cancelled_stop(tmp_path):
    stops = "1,Hamburg,,2027-03-16 06:00,", "2,Hannover,2027-03-16 09:00,,cancelled", "3,Kassel,2027-03-16 15:00,,"
    trips = trips_in(tmp_path, "\nA,".join(["Truck,Stop,City,Arrival,Departure,Status", *stops]))
    assert (*trips.depot_names("origin"), *trips.depot_names("destination")) == ("Hamburg", "Kassel")
    assert any("passed by as cancelled: line 3" in note for note in trips.notes)


@pytest.mark.parametrize(
    ("headers", "window"),
    [("Window Start,Window End", "{0} {1},{0} {2}"), ("Date,Window Start,Window End", "{0},{1},{2}")],
)
def test_a_stops_window_is_its_slot_whatever_the_order_of_the_rows(tmp_path, headers, window):
    stops = (2, "Hannover", "10:00", "14:00"), (1, "Hamburg", "06:00", "08:00"), (3, "Kassel", "13:00", "19:00")
    rows = [f"A,{number},Lidl,{town},{window.format('2027-03-16', *times)}" for number, town, *times in stops]
    trips = trips_in(tmp_path, "\n".join([f"Truck,Stop #,Location Name,City,{headers}", *rows]))
    assert clocks(trips, "earliest_arrival") == ["16 10:00", "16 13:00"]
    assert clocks(trips, "arrival") == ["16 14:00", "16 19:00"]
    assert clocks(trips, "latest_departure")[0] == "16 08:00"
    assert trips.table["departure"].isna().tolist() == [False, True]


@pytest.mark.parametrize(
    ("headers", "cells", "countries"),
    [
        ("Départ;Pays;Arrivée;Pays", "Valence;ES;Vienne;AT", ["ES", "AT"]),
        ("Destination;City;State;Origin;City;State", "Kroger;London;OH;Loblaws;Paris;ON", ["CA", "US"]),
        ("Origin;Origin lat;Origin lon;Destination", "Malmö;0;0;Oslo", ["SE", "NO"]),
    ],
)
def test_each_end_gets_its_own_columns(tmp_path, headers, cells, countries):
    trips = trips_in(tmp_path, f"truck;departure;{headers}\nA;2027-03-16 06:00;{cells}")
    assert [trips.of_depot(end, "country")[0] for end in ("origin", "destination")] == countries


def test_a_hint_takes_no_distance_for_the_truck(tmp_path):
    rows = [f"Truck 12,{km},Leeds,York,2027-03-16 06:00" for km in (170, 150)]
    with pytest.raises(InputError, match="truck_id=Device"):
        trips_in(tmp_path, "\n".join(["Device,Distance (km),origin,destination,departure", *rows]))


def test_an_unknown_column_of_partners_that_says_no_is_named(tmp_path):
    (tmp_path / "partners.csv").write_text("carrier,partner,Vertrag\nA,B,ja\nA,C,nein")
    notes = read_table(tmp_path / "partners.csv", PARTNERS, make_settings()).notes
    assert "may matter, but were not used: 'Vertrag'" in notes[-1]
