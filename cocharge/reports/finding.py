"""What the page's search knows of each car."""

from collections.abc import Iterator
from typing import Any

from cocharge.reports.map_layout import MapLayout
from instances.clock import show_time
from instances.plan.text import printable


def car_index(layout: MapLayout) -> Iterator[dict[str, Any]]:
    """Its place number is also on its row of a sheet. Cars that the plan deals with come first."""
    review = layout.review
    instance, plan, clock = review.instance, review.plan, review.instance.start_time
    fates: dict[str, tuple[str, str | None]] = {}  # in words, and the id of the list that has it
    for stop in (stop for stop in plan.stops if stop.kind == "service"):
        fate = f"{review.sheet_name(stop.mcv)}, at {show_time(stop.start, clock)}"
        fates[stop.id] = fate, f"route-{stop.mcv}"
    for trip in review.trips:
        fates[trip.sev] = f"leaves at {show_time(trip.leave, clock)} for {trip.station}", "route-0"
    fates |= {skip.sev: ("left uncharged", "skipped") for skip in plan.skips}
    fates |= {sev.id: ("not served", None) for sev in instance.planned if sev.id not in fates}
    fates |= {sev.id: ("needs no charge", None) for sev in instance.sevs if sev.id not in fates}
    for name, (fate, sheet) in fates.items():
        place = instance.sev_number[name]
        yield {
            "id": printable(name), "carried": ", ".join(review.carried(place).values()),
            "fate": printable(fate), "sheet": sheet, "place": place,
            "at": layout.own_pixels(place).round(2).tolist(),
        }  # fmt: skip
    for car in plan.left_out:
        yield {"id": printable(car.id), "carried": "", "fate": f"left out: {printable(car.reason)}"}
