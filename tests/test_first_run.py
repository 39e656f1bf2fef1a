import subprocess
import sys

from geoplatoon._base import compiler, helper
from geoplatoon._platooning import first_run
from geoplatoon._platooning.improve.rejoining.attempt import work
from tests.builders import plan_on, straight_road


def test_the_helper_compiles_the_very_kernel_that_a_plan_needs():
    first_run.compile_rejoining()
    plan_on(
        straight_road(0, 300, 500), [(0, 500, 0), (0, 500, 0.1)], breaks="eu", max_platoon=2, hour_cost=30, rounds=1
    )
    assert len(work.signatures) == 1


def test_a_kernel_is_missing_until_a_process_has_compiled_it(tmp_path, monkeypatch):
    source = (
        "from geoplatoon._base.compiler import compiled\n@compiled\ndef twice(x): return 2 * x\ndef warm(): twice(1)"
    )
    (tmp_path / "kernels.py").write_text(source)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(helper, "cores", lambda: 2)
    import kernels

    assert compiler.is_missing(kernels.twice)
    with helper.helped_by(kernels.warm):
        helper.wait_for_the_helper()
    assert not compiler.is_missing(kernels.twice)
    assert (kernels.twice(2), sum(kernels.twice.stats.cache_hits.values())) == (4, 1)


def test_inside_another_program_no_helper_starts(monkeypatch):
    started = []
    monkeypatch.setattr(subprocess, "Popen", lambda *arguments, **_: started.append(arguments))
    monkeypatch.setattr(sys, "executable", "qgis-bin.exe")
    with helper.helped_by(first_run.compile_rejoining):
        helper.wait_for_the_helper()
    assert started == []


def test_the_first_run_says_that_it_compiles(monkeypatch, capsys):
    for missing in (True, False):
        monkeypatch.setattr(first_run, "is_missing", lambda _, missing=missing: missing)
        plan_on(straight_road(0, 100), [(0, 100, 0)], method="paper", progress=True)
        assert ("Compiling" in capsys.readouterr().err) == missing
