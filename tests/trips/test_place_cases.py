"""The folders in tests/cases/places."""

import numpy as np
import pandas as pd
import pytest

from geoplatoon._base.geometry import distance_km
from geoplatoon._places.choosing import Located, locate_texts
from tests.trips.test_cases import CASES, read


@pytest.mark.parametrize("folder", sorted(path.parent.name for path in CASES.glob("places/*/expected.csv")))
def test_each_origin_is_within_30_km_or_skipped_if_it_is_no_place(folder):
    trips = read(f"places/{folder}/trips.csv")
    found, wrong = dict(zip(trips.depot_names("origin"), trips.lonlat[trips.ends[:, 0]], strict=True)), []
    for origin, lat, lon in pd.read_csv(CASES / "places" / folder / "expected.csv").to_numpy().tolist():
        may_be_skipped = np.isnan(lat) or folder == "region-contradicted"
        if not (distance_km(found[origin], np.array([lon, lat])) < 30 if origin in found else may_be_skipped):
            wrong.append(origin)
    assert wrong == []


def located(*texts):
    """The first of them, among some depots of its own part of the world."""
    return locate_texts([(text, "") for text in texts], np.empty((0, 2)))[0]


@pytest.mark.parametrize(
    ("text", "lat", "lon"),
    [
        ("Atwood, Ontario", 43.67, -81.02),  # and not beside Ontario, California
        ("Donnelly, Alberta", 55.72, -117.10),
        ("Cumberland Bay, NB E4A 3H6", 46.03, -65.87),
        ("Baine Harbour, NL A0E 1A0", 47.37, -54.90),
        ("Hanmer, ON", 46.65, -80.94),
        ("Luvianos, México", 18.92, -100.30),  # a municipality of the state, and not Mexico City
        ("Cárdenas, San Luis Potosí, México", 22.00, -99.64),
        ("Kingston VIC 3364", -37.37, 143.95),
        ("長崎市川口町", 32.76, 129.87),  # Nagasaki, and not Kawaguchi
        ("四日市市中川原２-２-１４", 34.97, 136.62),
        ("品川区東大井２-２３-１", 35.60, 139.74),
        ("石巻市渡波町１丁目", 38.42, 141.36),
        ("Lázaro Cárdenas, Michoacán", 17.96, -102.20),  # the port, and not one of three hamlets
        ("Valence, 26, France", 44.93, 4.89),
        ("Vienne, 38", 45.52, 4.87),
        ("Gorzów Wlkp.", 52.73, 15.23),
    ],
)
def test_a_place_is_found_without_doubt(text, lat, lon):
    found = located(text)
    assert distance_km(np.array([found.spot.lon, found.spot.lat]), np.array([lon, lat])) < 30
    assert found.certainty != "doubtful"


@pytest.mark.parametrize(
    "texts",
    [
        ("Stanhope, Quebec", "Montreal, QC"),  # Stanhope in England has a Quebec near it
        ("La Grande-3, Quebec", "Montreal, QC"),
        ("Den Hoorn, Nederland", "Utrecht"),  # one lies by Delft, another on Texel
        ("Vanier, ON", "Toronto"),
    ],
)
def test_a_guess_is_skipped_or_doubtful(texts):
    found = located(*texts)
    assert not isinstance(found, Located) or found.certainty == "doubtful"


def test_a_country_alone_does_not_make_a_small_place_sure():
    texts = "Cluny, France", "Cluny, 71", "Lyon, France"
    assert [located(text).certainty for text in texts] == ["likely", "sure", "sure"]


def test_in_a_long_spanish_file_two_mexican_namesakes_do_not_vouch_for_each_other():
    others = [f"Calle Mayor {number}, Zaragoza, España" for number in range(200)]
    assert located("León, León", "Guadalajara (Guadalajara)", *others).spot.country == "ES"
