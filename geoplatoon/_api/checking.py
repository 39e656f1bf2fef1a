"""No plan is handed over unchecked."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any

from geoplatoon._base.errors import VerificationError
from geoplatoon._plan.catalogue import Catalogue
from geoplatoon._plan.data import PlanData
from geoplatoon._plan.stored import arrays_of, law_of
from geoplatoon._plan.summary import expected_figures, summarise
from geoplatoon._platooning.seam import SearchStatistics
from geoplatoon._verify.checks import find_faults
from geoplatoon._verify.given import given_by


def checked(
    data: PlanData, search: SearchStatistics, ceiling_l: Callable[[], float | None] = lambda: None
) -> tuple[Catalogue, dict[str, Any]]:
    """The plan's tables and its summary."""
    catalogue = Catalogue(data)
    with ThreadPoolExecutor(1) as other_core:
        expected = other_core.submit(expected_figures, data)
        summary = summarise(data, catalogue.trucks, search, ceiling_l(), expected.result())
    _require_sound(catalogue, summary)
    return catalogue, summary


def _require_sound(catalogue: Catalogue, summary: dict[str, Any]) -> None:
    problem = catalogue.data.problem
    roads = {f"roads.{name}": getattr(problem.network.roads, name) for name in ("lonlat", "head", "length_km")}
    header = {"company": problem.company._asdict(), "epoch_s": problem.epoch_s, "law": law_of(problem)}
    given = given_by(arrays_of(catalogue.data) | roads, problem.trips.table, header)
    if faults := find_faults(catalogue.leg_table, catalogue.trucks, summary, given):
        advice = "The plan failed its own check, so it was withheld. This is a fault of geoplatoon: please report it."
        raise VerificationError("\n".join([advice, *faults]))
