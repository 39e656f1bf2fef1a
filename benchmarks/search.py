"""The method `best`: its time beside the first release's, the first run, breaks, and small fleets."""

import shutil

from benchmarks.bench import BARE, FREE, Bench

_TWO_TRIPS = (
    "truck_id,origin,destination,departure\nA,Hamburg,München,2027-03-16 06:00\nB,Hamburg,Nürnberg,2027-03-16 06:10\n"
)


def search(bench: Bench) -> None:
    ours, theirs = (one.plan("germany", 10_000, *BARE).result for one in (bench, bench.release))
    seconds, percent = (
        [s["timings_s"]["improvement"] for s in (ours, theirs)],
        [s["saving_percent"] for s in (ours, theirs)],
    )
    measured = f"{seconds[0]:.1f} s for {percent[0]:.3f}%; the first release {seconds[1]:.1f} s for {percent[1]:.3f}%"
    met = seconds[1] >= 3 * seconds[0] and percent[0] >= percent[1]
    bench.report(
        "`best`'s stage, 10,000 German trucks", f"{measured}: {seconds[1] / seconds[0]:.1f}×", "3×, no loss", met
    )

    ours_s, theirs_s = _first_plan_s(bench), _first_plan_s(bench.release)
    measured = f"{ours_s:.0f} s; the first release {theirs_s:.0f} s: {ours_s / theirs_s:.2f}"
    bench.report("First plan of two trucks from town names, empty caches", measured, "0.5", ours_s <= theirs_s / 2)

    free, resting = (bench.plan("iberia", 2000, *FREE, *options).result for options in ((), ("--breaks", "eu")))
    ratio = resting["saving_percent"] / free["saving_percent"]
    measured = f"{resting['saving_percent']:.2f}% against {free['saving_percent']:.2f}%: {ratio:.3f}"
    bench.report("2,000 Iberian trucks, with EU breaks over without", measured, "0.97", ratio >= 0.97)
    ratio = free["saving_percent"] / free["paper_saving_percent"]
    bench.report("The same without breaks, `best` over `paper`", f"{ratio:.3f}", "1.27", ratio >= 1.27)

    r = bench.python("benchmarks.dutch", bench.data / "dutch").result
    below = sum(share < 1 - 1e-4 for share in r["pairs"])
    measured = f"{below} of {len(r['pairs'])} below it; {sum(r['pairs']) / len(r['pairs']) - 1:.1%} above on average"
    bench.report("Dutch instances in pairs, against the best matching", measured, "none below", not below)
    mean = sum(r["threes"]) / len(r["threes"])
    measured = f"{mean:.2%} on average, {min(r['threes']):.2%} at least"
    bench.report("Those of 20 trucks in threes, against an integer programme", measured, "99%", mean >= 0.99)


def _first_plan_s(bench: Bench) -> float:
    empty, trips = bench.scratch / "first", bench.scratch / "two.csv"
    shutil.rmtree(empty, ignore_errors=True)
    trips.write_text(_TWO_TRIPS, "utf-8")
    cold = bench.changed(GEOPLATOON_CACHE=empty / "cache", NUMBA_CACHE_DIR=empty / "numba")
    return cold.python("geoplatoon", "plan", trips, "--out", empty / "plan").seconds


def large(bench: Bench) -> None:
    run = bench.plan("germany", 100_000, *BARE)
    ratio = run.result["saving_percent"] / run.result["paper_saving_percent"]
    measured = f"{run.seconds:.0f} s, {run.gb:.1f} GB; {run.result['saving_percent']:.2f}%, {ratio:.3f}× the paper's"
    met = run.seconds <= 200 and run.gb <= 6 and ratio >= 1.15
    bench.report("100,000 German trucks, `best`, no formats", measured, "200 s, 6 GB, 1.15×", met)
