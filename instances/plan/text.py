"""A plan as plain text, with routes in the notation of the paper's Table 4."""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Sequence
from itertools import groupby

from tabulate import tabulate

from instances.clock import show_time
from instances.errors import SCREENFUL
from instances.instance import DEPOT
from instances.notebook import table_within_html
from instances.plan.content import OPTIMALITY_TOLERANCE, Breakdown, PlanContent, Service, Stop, Trip

COMPONENT_NAMES = {
    "mcvs": "MCVs sent out",
    "mcv_distance": "MCV distance",
    "depot_energy": "MCV energy from the depot",
    "station_energy": "MCV energy from stations",
    "early": "early penalty",
    "late": "late penalty",
    "transfer_fees": "transfer fees",
    "transfer_distance": "transfer distance",
    "transfer_energy": "transfer energy",
    "queue": "waiting for bookings",
    "skipped": "SEVs left uncharged",
}
_CHART_WIDTH = 48  # characters


def printable(text: str) -> str:
    """Users' text, with control characters spelt out so that they cannot steer a terminal."""
    if text.isprintable():
        return text
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)


def listed(names: Sequence[str], most: int = SCREENFUL) -> str:
    """Such as "3, 5 and 41". Past `most`, the rest are counted."""
    shown = [*names[:most], f"{len(names) - most} more"] if len(names) > most else list(names)
    return " and ".join(filter(None, [", ".join(shown[:-1]), *shown[-1:]]))


def gap_text(gap: float) -> str:
    """To two decimals, but never "0.00%" for a gap that is still open."""
    return "0.01%" if OPTIMALITY_TOLERANCE < gap < 1e-4 else f"{round(gap, 4) + 0.0:.2%}"


def text_table(headings: Sequence[str], rows: Iterable[Sequence[str]], left: int = 1) -> str:
    """An aligned table whose first `left` columns are text. Cells are never read as markup."""
    cells = [[printable(cell) for cell in row] for row in rows]
    headings = [printable(heading) for heading in headings]
    return table_within_html(headings, cells, left) or tabulate(
        cells or [[""] * len(headings)],
        headings,
        colalign=["left" if column < left else "right" for column in range(len(headings))],
        disable_numparse=True,
    )


def route_notation(stops: Iterable[Stop]) -> str:
    """Such as 0-(4,31)-16-[52]-0: a parallel group in round brackets, a recharge in square."""
    steps: list[list[str]] = []
    for stop in stops:
        name = "0" if stop.kind != "service" and stop.id == DEPOT else stop.id
        if stop.place > 1:
            steps[-1].append(name)
        else:
            steps.append([f"[{name}]" if stop.kind == "recharge" else name])
    return "-".join(step[0] if len(step) == 1 else f"({','.join(step)})" for step in steps)


def transfer_notation(trip: Trip) -> str:
    """Such as 5-51-5, or 5-51 where the SEV is not driven back."""
    return f"{trip.sev}-{trip.station}" + ("" if trip.back is None else f"-{trip.sev}")


def plan_text(plan: PlanContent) -> str:
    sections = [headline_text(plan)]
    if plan.breakdown is not None:
        sections.append(breakdown_text(plan.breakdown))
        for mcv, stops in groupby(plan.stops, key=lambda stop: stop.mcv):
            sections.append(route_text(mcv, list(stops), plan.start_time))
        if plan.trips:
            sections.append(_transfers_text(plan))
        if any(use.transfers for use in plan.plug_use):
            sections.append(_plugs_text(plan))
        if plan.skips:
            rows = [(skip.sev, f"{skip.cost:.2f}") for skip in plan.skips]
            sections.append("Left uncharged\n" + text_table(("SEV", "cost"), rows))
    elif plan.routes or plan.transfers or plan.skipped:
        sections.append(visits_text(plan))
    if plan.not_needing_charge:
        names = printable(", ".join(plan.not_needing_charge))
        sections.append(f"Not needing charge ({len(plan.not_needing_charge)}): {names}")
    if plan.left_out:
        lines = [printable(f"  {car.id}: {car.reason}") for car in plan.left_out[:SCREENFUL]]
        more = ["  and more, which the plan file lists"] if plan.left_out[SCREENFUL:] else []
        sections.append("\n".join([f"Left out ({len(plan.left_out)}):", *lines, *more]))
    return "\n\n".join(sections)


def headline_text(plan: PlanContent) -> str:
    lines = {"instance": plan.instance, "status": str(plan.status)}
    if plan.interrupted:
        lines["status"] = f"{plan.status} (interrupted)"
    if plan.cost is not None:
        lines["cost"] = f"{plan.cost:.2f}"
    if plan.lower_level_cost is not None:
        lines["levels"] = f"Y = {plan.cost:.2f} (upper), Z = {plan.lower_level_cost:.2f} (lower)"
    if plan.lower_bound is not None:
        source = f" ({plan.bound_source})" if plan.bound_source else ""
        lines["bound"] = f"{plan.lower_bound:.2f}{source}"
    elif plan.status != "infeasible":
        lines["bound"] = "none proved"
    if plan.gap is not None:
        lines["gap"] = gap_text(plan.gap)
    if plan.lower_bound is None:  # else the model is unchanged, and has the same figures
        own = {"objective": plan.model_cost, "bound": plan.model_bound}
        lines["model"] = ", ".join(f"{name} {x:.7g}" for name, x in own.items() if x is not None)
    if plan.found:
        mobile = sum(len(route.sevs) for route in plan.routes)
        lines["fleet"] = (
            f"MCVs: {len(plan.routes)}, SEVs charged by MCV: {mobile}, "
            f"transferred: {len(plan.transfers)}"
        ) + (f", left uncharged: {len(plan.skipped)}" if plan.skipped else "")
        lines["types"] = ", ".join(
            f"{use.type}: {use.used}" + ("" if use.count is None else f" of {use.count}")
            for use in plan.fleet
        )
        lines["drivers"] = drivers_text(plan)
    given = [f"exactly {plan.fixed_mcvs} MCVs"] * (plan.fixed_mcvs is not None)
    given += [f"the modes of {len(plan.fixed_modes)} SEVs"] * bool(plan.fixed_modes)
    lines["given"] = " and ".join(given)
    if plan.method is not None:
        lines["method"] = plan.method + ("" if plan.seconds is None else f", {plan.seconds:.1f} s")
    if plan.conflict:
        claim = "minimal" if plan.conflict_is_minimal else "may not be minimal"
        lines["conflict"] = f"{listed(plan.conflict)} ({claim})"
    lines["reason"] = plan.reason
    return "\n".join(
        f"{label if row == 0 else '':<10}{printable(line)}"
        for label, value in lines.items()
        for row, line in enumerate((value or "").splitlines())
    )


def drivers_text(plan: PlanContent) -> str | None:
    """Such as "2 at the peak, of 3". None where there is no transfer."""
    if plan.drivers_needed is None:
        return None
    limit = plan.parameters.drivers if plan.parameters else None
    return f"{plan.drivers_needed} at the peak" + ("" if limit is None else f", of {limit}")


def breakdown_text(breakdown: Breakdown) -> str:
    least = 1e-12 * breakdown.total
    rows = [(COMPONENT_NAMES[name], f"{cost:.2f}") for name, cost in breakdown if abs(cost) > least]
    return text_table(("component", "cost"), [*rows, ("total", f"{breakdown.total:.2f}")])


def _unless_zero(value: float) -> str:
    return f"{value:.1f}" if value >= 0.05 else ""


def route_text(mcv: int, stops: list[Stop], clock: str | None) -> str:
    def row(stop: Stop) -> list[str]:
        labels = {"service": f"SEV {stop.id}", "recharge": f"recharge at {stop.id}"}
        visit = stop.kind in labels
        return [
            ("+ " if stop.place > 1 else "") + labels.get(stop.kind, stop.kind),
            _unless_zero(stop.km),
            "" if stop.kind == "depart" else show_time(stop.arrive, clock),
            _unless_zero(stop.wait),
            show_time(stop.start, clock) if visit else "",
            "" if stop.kind == "return" else show_time(stop.end, clock),
            _unless_zero(stop.late),
            "" if stop.kind == "return" else f"{'-' if stop.place else '+'}{stop.kwh:.1f}",
            f"{round(stop.level_kwh, 1) + 0.0:.1f}",
        ]

    headings = ("stop", "km", "arrive", "wait", "start", "end", "late", "kWh", "level")
    home = "the depot" if stops[0].id == DEPOT else stops[0].id
    kind = f" ({stops[0].type}, from {home})" if stops[0].type else ""
    title = printable(f"MCV{mcv}{kind}: {route_notation(stops)}")
    return f"{title}\n" + text_table(headings, map(row, stops))


def _transfers_text(plan: PlanContent) -> str:
    clock, queues, named = plan.start_time, plan.has_queues, plan.has_drivers

    def row(trip: Trip) -> list[str]:
        times = (trip.leave, trip.arrive, trip.start, trip.end, trip.back)
        return [
            transfer_notation(trip),
            f"{trip.km:.1f}",
            *("" if time is None else show_time(time, clock) for time in times),
            *[_unless_zero(trip.wait)] * queues,
            f"{trip.kwh:.1f}",
            f"{trip.cost:.2f}",
            *([", ".join(str(n) for n in (trip.driver, trip.driver_back) if n)] if named else []),
        ]

    headings = ("transfer", "km", "leave", "arrive", "start", "end", "back")
    return "Transfers\n" + text_table(
        (*headings, *["queue"] * queues, "kWh", "cost", *["drivers"] * named), map(row, plan.trips)
    )


def _plugs_text(plan: PlanContent) -> str:
    """A chart with a character for each stretch of time: the most plugs that are held in it."""
    used = {use.station: use for use in plan.plug_use if use.transfers}
    trips = [trip for trip in plan.trips if trip.station in used]
    first, last = min(trip.start for trip in trips), max(trip.end for trip in trips)
    step = plan.parameters.slot_min if plan.parameters else 1.0
    step *= max(1, math.ceil((last - first) / step / _CHART_WIDTH))
    edges = [first + k * step for k in range(max(1, math.ceil((last - first) / step - 1e-9)))]

    def chart(station: str) -> str:
        starts = sorted(trip.start for trip in trips if trip.station == station)
        ends = sorted(trip.end for trip in trips if trip.station == station)
        marks = []
        for edge in edges:
            inside = starts[bisect_left(starts, edge) : bisect_left(starts, edge + step - 1e-6)]
            held = max(
                bisect_right(starts, at + 1e-6) - bisect_right(ends, at + 1e-6)
                for at in (edge, *inside)
            )
            marks.append("." if held == 0 else str(held) if held < 10 else "#")
        return "".join(marks)

    rows = [
        (station, chart(station), str(use.plugs), str(use.peak), str(use.transfers))
        for station, use in used.items()
    ]
    title = f"Plugs held, from {show_time(first, plan.start_time)}, in steps of {step:g} min\n"
    return title + text_table(("station", "held", "plugs", "peak", "transfers"), rows, left=2)


def visits_text(plan: PlanContent) -> str:
    """Without the checker's replay there is no timetable, only the order of the visits."""
    lines = []
    for mcv, route in enumerate(plan.routes, start=1):
        names = [v.sev if isinstance(v, Service) else f"[{v.recharge}]" for v in route.visits]
        kind = f" ({route.type})" if route.type else ""
        lines.append(f"MCV{mcv}{kind}: " + "-".join(["0", *names, "0"]))
    for transfer in plan.transfers:
        booking = "" if transfer.start is None else f", booked for minute {transfer.start:g}"
        lines.append(f"transfer: {transfer.sev}-{transfer.station}{booking}")
    lines += [f"left uncharged: {sev}" for sev in plan.skipped]
    return "\n".join(map(printable, lines))
