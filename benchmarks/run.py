"""Time geoplatoon beside its baselines, and check that they agree: python -m benchmarks.run DATA [PART ...]

DATA holds osm/, fleets/ and dutch/, as docs/benchmarks.md describes. Needs Linux or macOS. Fails if a baseline
disagrees.
"""

import datetime as dt
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

from benchmarks.bench import BARE, FREE, PAPER, Bench, Run
from benchmarks.roads import extracts, overview, routes
from benchmarks.search import large, search


def _require(agrees: bool, baseline: str) -> None:
    if not agrees:
        sys.exit(f"Our result differs from that of {baseline}.")


def network(bench: Bench) -> None:
    extract, stored, xml = bench.files("germany", 0)[2], bench.scratch / "germany.npz", bench.scratch / "germany.osm"
    ours = bench.changed(GEOPLATOON_CACHE=bench.scratch / "empty").python(
        "geoplatoon", "network", "build", extract, "--out", stored
    )
    bench.limits("`network build`, Germany and Benelux", ours, 12, 1)
    bench.python("benchmarks.baselines", "to_xml", extract, xml)
    theirs = bench.python("benchmarks.baselines", "osmnx_reading", xml, stored)
    seconds, km_ratio = theirs.result["seconds"], theirs.result["km_ratio"]
    measured = (
        f"{seconds:.0f} s, {theirs.gb:.1f} GB: {seconds / ours.seconds:.0f}× ours; we keep {km_ratio:.1%} of its km"
    )
    bench.report("osmnx reading the same", measured, "8×", seconds >= 8 * ours.seconds)
    _require(abs(km_ratio - 1) < 0.02, "osmnx")


def stages(bench: Bench) -> None:
    r = bench.python("benchmarks.baselines", "routing", *bench.files("iberia", 2000)).result
    ratio = r["seconds"] / r["ours_s"]
    measured = f"{r['ours_s']:.2f} s; networkx {r['seconds']:.0f} s, {ratio:.0f}×; {r['worst_km']:.0e} km apart"
    bench.report("Routing, 2,000 Iberian trucks", measured, "", True)
    _require(r["worst_km"] < 1e-6, "networkx")
    r = bench.python("benchmarks.baselines", "coordination", *bench.files("iberia", 2000)).result
    ratio, agree = r["seconds"] / r["ours_s"], r["worst_l"] < 1e-6 and abs(r["saving_ratio"] - 1) < 0.01
    measured = f"{r['ours_s']:.2f} s; plain {r['seconds']:.0f} s, {ratio:.0f}×; edges {r['worst_l']:.0e} L apart"
    bench.report("Pairs and leaders, the same", measured, "0.3 s, 100×", r["ours_s"] <= 0.3 and ratio >= 100)
    _require(agree, "the plain version")


def commands(bench: Bench) -> None:
    bench.limits("`--help`", bench.python("geoplatoon", "--help"), 0.4)
    bench.limits("`demo`, second run", bench.python("geoplatoon", "demo", "--out", bench.scratch / "demo"), 6)
    bench.limits("2,000 Iberian trucks, `paper`, all formats", bench.plan("iberia", 2000, *PAPER), 12, 1)
    megabytes = (bench.scratch / "plan" / "map.html").stat().st_size / 1e6
    seconds = _seconds_to_draw(bench.scratch / "plan" / "map.html")
    bench.report(
        "Its map, in Chromium",
        f"{megabytes:.1f} MB, drawn in {seconds:.1f} s",
        "8 MB, 3 s",
        megabytes <= 8 and seconds <= 3,
    )


def _seconds_to_draw(page: Path) -> float:
    from benchmarks.browser import open_page

    with open_page() as tab:
        began_s = time.perf_counter()
        tab.goto(page.as_uri())
        tab.evaluate("new Promise((done) => window.geoplatoon && requestAnimationFrame(() => setTimeout(done)))")
        return time.perf_counter() - began_s


def scale(bench: Bench) -> None:
    small, large = (bench.plan("germany", trucks, *PAPER, *BARE) for trucks in (10_000, 100_000))
    bench.limits("10,000 German trucks, `paper`, no formats", small, 15, 1.5)
    bench.limits("100,000 German trucks, the same", large, 120, 6)
    edges = large.result["coordination_edges"] / small.result["coordination_edges"]
    growth = large.seconds / small.seconds, large.gb / small.gb
    measured = f"edges {edges:.0f}×, time {growth[0]:.1f}×, memory {growth[1]:.1f}×"
    bench.report(
        "From 10,000 to 100,000",
        measured,
        "no faster than edges",
        max(growth) <= edges and not large.result["candidate_cap"],
    )
    crowd, start = bench.scratch / "crowd.csv", dt.datetime(2027, 3, 2, 6)
    rows = (
        f'T{n},"53.55, 9.99","48.14, 11.58",{start + dt.timedelta(seconds=n * 0.036):%FT%T}Z\n' for n in range(100_000)
    )
    crowd.write_text("truck_id,origin,destination,departure\n" + "".join(rows))
    run = bench.plan("germany", 0, *PAPER, *BARE, trips=crowd)
    measured = f"{run.seconds:.0f} s, {run.gb:.1f} GB, {run.result['candidate_cap']} candidates each"
    bench.report(
        "100,000 trucks on one route in one hour", measured, "a reported cap", bool(run.result["candidate_cap"])
    )


def savings(bench: Bench) -> None:
    rules = ("--breaks", "eu", "--max-platoon", "3")
    for trucks, options, least, most_s in (
        (400, (), 1.18, 15),
        (2000, (), 1.18, 15),
        (20_000, (), 1.0, 180),
        (2000, ("--max-wait", "30"), 1.0, 30),
        (2000, ("--max-wait", "30", "--stops-to-meet"), 1.0, 30),
        (2000, rules, 1.0, 30),
        (2000, (*rules, "--max-wait", "30"), 1.10, 30),
    ):
        s = bench.plan("iberia", trucks, *FREE, *options).result
        ratio, seconds = s["saving_percent"] / s["paper_saving_percent"], s["timings_s"]["improvement"]
        ladder = "{spontaneous_saving_percent:.2f}, {paper_saving_percent:.2f}, {saving_percent:.2f}%".format(**s)
        measured = f"{ladder}, ceiling {s['ceiling_percent']:.2f}%: {ratio:.2f}× in {seconds:.1f} s; "
        measured += "{instructions_mean} instructions, at most {instructions_max}".format(**s)
        bench.report(
            f"{trucks:,} Iberian trucks {' '.join(options)}",
            measured,
            f"{least:.2f}×, {most_s} s",
            ratio >= least and seconds <= most_s,
        )
    for options in (("--preset", "eu"), ("--preset", "eu", "--partners", "own")):
        run = bench.plan("iberia", 2000, *options)
        s = run.result | {"extra_h": run.result["hours_planned"] - run.result["hours_solo"], "s": run.seconds}
        measured = "{saving_percent:.2f}%, {fuel_saved_l:,.0f} L, {extra_h:+.0f} h, {money_saved:,.0f} EUR; {s:.1f} s"
        bench.report(f"2,000 Iberian trucks {' '.join(options)}", measured.format(**s), "20 s", run.seconds <= 20)
    limited, free = (bench.plan("germany", 10_000, *options).result["saving_percent"] for options in (BARE, FREE))
    bench.report(
        "10,000 German trucks, with and without limits", f"{limited:.2f}%, {free:.2f}%", "80%", limited >= 0.8 * free
    )


def day(bench: Bench) -> None:
    def run(work: str, region: str, trucks: int, *preset: str) -> dict[str, Any]:
        return bench.python("benchmarks.day", work, *bench.files(region, trucks), *preset).result

    r, worded = run("policies", "iberia", 2000, "eu"), "{:.2f}%, {:,.0f} EUR".format
    bench.report("2,000 trucks under the preset: promised", worded(*r["promised"]), "", True)
    for policy in ("as_printed", "catching_up", "waiting", "replanned"):
        target = 8300 if policy == "waiting" else 0
        measured = "; ".join(worded(*figures) for figures in r[policy])
        bench.report(f"`{policy}`, 2, 10 and 30 min late", measured, f"{target or ''}", r[policy][1][1] >= target)
    bench.report("`catching_up` on a plan with `--late 10`", worded(*r["slack"]), "", True)
    for trucks, preset in ((400, ()), (2000, ()), (400, ("eu",)), (2000, ("eu",))):
        r = run("rolling", "iberia", trucks, *preset)
        measured = (
            "{percent:.2f}% against {foresight_percent:.2f}%; {kept:.1%} of the money; {calls:.1f} calls a driver"
        )
        work = f"Re-planning against full foresight, {trucks:,} trucks {' '.join(preset)}"
        least = 0.85 if preset else 0.93
        bench.report(work, measured.format(**r), f"{least:.0%}", r["kept"] >= least)
    changes, seconds = run("little_news", "iberia", 2000)["changes"], run("little_news", "germany", 10_000)["seconds"]
    bench.report("One delay and one cancellation among 2,000", f"at most {changes} changes", "60", changes <= 60)
    bench.report("One delay among 10,000 German trucks, `Plan.replan`", f"{seconds:.1f} s", "2 s", seconds <= 2)


def study(bench: Bench) -> None:
    run = bench.python("geoplatoon", "study", "--best-runs", 0, "--out", bench.scratch / "study")
    bench.limits("The paper's study, 100 runs, no `best`", run, 180)


def loading(bench: Bench) -> None:
    bench.plan("germany", 10_000, *PAPER, "--formats", "csv,geojson")
    run = bench.changed(BEGAN_S=time.time()).python("benchmarks.baselines", "loading", bench.scratch / "plan")
    measured = f"{run.result['loaded_s']:.1f} s; {run.seconds:.1f} s with its table of trucks"
    bench.report("`load`, 10,000 German trucks, with the imports", measured, "3 s", run.result["loaded_s"] <= 3)


def places(bench: Bench) -> None:
    """Fetches its lists of places with pip and npm."""
    path, countries = bench.scratch / "addresses.csv", ("DE", "IT", "FR", "PL", "US")
    for country in (*countries, "ES", "NL", "CA", "MX", "AU", "JP"):
        bench.python("benchmarks.locating", "write", path, 2000, country)
        r = bench.python("benchmarks.locating", "read", path).result
        measured = "{right:.1%} within 30 km; farther off {sure:.1%} sure, {likely:.1%} likely, {doubtful:.1%} doubtful"
        silent, flagged = (0.025, 0.25) if country in ("MX", "AU") else (0.005, 0.1)
        is_met = r["sure"] + r["likely"] <= silent and r["flagged"] <= flagged
        measured = f"{measured.format(**r)}; {r['flagged']:.1%} doubtful in all"
        bench.report(f"2,000 addresses, {country}", measured, f"{silent:.1%} unflagged, {flagged:.0%} doubtful", is_met)
    runs = []
    for count in (2000, 20_000):
        bench.python("benchmarks.locating", "write", path, count, *countries)
        runs.append(bench.python("benchmarks.locating", "read", path))
    bench.limits("10,000 addresses of those countries", runs[0], 10, 1)
    bench.limits("100,000", runs[1], round(11 * runs[0].seconds))


def counting(bench: Bench) -> None:
    """Whether numba's undocumented `_nrt=False` is still worth having."""
    counted = bench.changed(NUMBA_CACHE_DIR=bench.scratch / "numba", GEOPLATOON_COUNT_REFERENCES=1)
    counted.plan("iberia", 400, *FREE)
    ours_s, theirs_s = (one.plan("iberia", 2000, *FREE).result["timings_s"]["improvement"] for one in (bench, counted))
    measured = f"{ours_s:.1f} s; {theirs_s:.1f} s with reference counting"
    bench.report("`best`'s stage, 2,000 Iberian trucks", measured, "1.2×", theirs_s >= 1.2 * ours_s)


def release(bench: Bench) -> None:
    """Each the faster of two runs, taken in turns."""
    works: dict[str, Callable[[Bench], Run]] = {
        "`demo`": lambda one: one.python("geoplatoon", "demo", "--out", one.scratch / "demo"),
        "2,000 Iberian trucks, `paper`, all formats": lambda one: one.plan("iberia", 2000, *PAPER),
        "2,000 Iberian trucks, `best`, no formats": lambda one: one.plan("iberia", 2000, *FREE),
        "10,000 German trucks, `paper`, no formats": lambda one: one.plan("germany", 10_000, *PAPER, *BARE),
    }
    for region, trucks in (("iberia", 2000), ("germany", 10_000)):
        stage = [
            [one.plan(region, trucks, *PAPER, *BARE).result["timings_s"]["routing"] for one in (bench, bench.release)]
            for _ in range(3)
        ]
        ours_s, theirs_s = map(min, zip(*stage, strict=True))
        measured = f"{ours_s:.2f} s; the first release {theirs_s:.2f} s"
        bench.report(
            f"Routing's stage, {trucks:,} trucks, {region.title()}", measured, "1.2×", ours_s <= 1.2 * theirs_s
        )
    for name, work in works.items():
        turns = [(work(bench).seconds, work(bench.release).seconds) for _ in range(2)]
        ours_s, theirs_s = map(min, zip(*turns, strict=True))
        bench.report(name, f"{ours_s:.1f} s; the first release {theirs_s:.1f} s", "1.1×", ours_s <= 1.1 * theirs_s)


def main() -> None:
    parts = {
        part.__name__: part
        for part in (
            network,
            extracts,
            routes,
            overview,
            stages,
            commands,
            scale,
            savings,
            search,
            large,
            study,
            loading,
            day,
            places,
            counting,
            release,
        )
    }
    if len(sys.argv) < 2 or set(sys.argv[2:]) - parts.keys():
        sys.exit(f"{__doc__}Parts: {', '.join(parts)}")
    with tempfile.TemporaryDirectory() as scratch:
        bench = Bench(Path(sys.argv[1]).resolve(), Path(scratch))
        bench.warm_up()
        print("| Work | Measured | Target |\n|---|---|---|")
        for name in sys.argv[2:] or parts:
            parts[name](bench)


if __name__ == "__main__":
    main()
