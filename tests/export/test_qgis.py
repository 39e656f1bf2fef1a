import json
import os
import shutil
import subprocess
from pathlib import Path

import pytest

from tests.builders import NASTY, nasty_plan

SYSTEM_PYTHON = "/usr/bin/python3"


def seen_by_qgis(folder):
    if not Path(SYSTEM_PYTHON).exists() or subprocess.run([SYSTEM_PYTHON, "-c", "import qgis.core"]).returncode:
        pytest.skip("QGIS is not installed")
    probe = Path(__file__).with_name("qgis_probe.py")
    subprocess.run([SYSTEM_PYTHON, probe, folder], env=os.environ | {"QT_QPA_PLATFORM": "offscreen"}, timeout=120)
    return json.loads((folder / "seen.json").read_text())


def test_qgis_opens_the_moved_project_styled_and_filters_by_time(demo_plan, tmp_path):
    demo_plan.save(tmp_path / "here", formats="gpkg")
    seen = seen_by_qgis(shutil.move(tmp_path / "here", tmp_path / "there and back"))
    renderers = {
        "towns": "nullSymbol",
        "depots": "singleSymbol",
        "events": "categorizedSymbol",
        "corridors": "graduatedSymbol",
    }
    renderers |= {
        "legs": "categorizedSymbol",
        "routes": "singleSymbol",
        "roads": "singleSymbol",
        "countries": "singleSymbol",
    }
    assert seen["layers"] == {
        name: [True, "EPSG:4326", kind, name in ("towns", "depots")] for name, kind in renderers.items()
    }
    assert seen["alone"] == renderers
    assert list(seen["layers"])[-1] == "countries"
    assert (seen["crs"], seen["time_type"]) == ("EPSG:3857", "DateTime")
    assert seen["whole"] > 100_000
    assert seen["legs_always"] > 1.2 * seen["legs_then"] > seen["legs_before"] == 0
    assert seen["legs"] > 1000


def test_users_text_stays_text_in_qgis(tmp_path):
    nasty_plan().save(tmp_path, formats="gpkg")
    seen = seen_by_qgis(tmp_path)
    assert seen["trucks"] == NASTY
    assert set(NASTY) < set(seen["depots"])
