"""VRPLIB solution files, read and written, with further lines for what a VRP does not have.

    Route #1: 3 [F1] 4
    Type #1: van
    Energy #1: 80 12.5
    Transfer #1: 5 F2
    Booking #1: 45
    Skipped: 7 8
    Cost: 68.5

An id is spelt as in a table, and quoted as in a shell if it holds a space or a quotation mark.
"""

import math
import re
import shlex
from collections import defaultdict
from collections.abc import Container, Iterable

from instances.errors import InputError
from instances.plan import Plan, Recharge, Service
from instances.readers.solutions.visit_order import Point, VisitOrder, number_in
from instances.readers.tables.numerals import float_or_nan
from instances.saving import PathLike, write_text
from instances.spelling import coded, spelt

_LINE = re.compile(
    r"\s*(?P<key>route|type|energy|transfer|booking)\s*#?\s*(?P<number>\d{1,9})\s*:(?P<stops>.*)"
    r"|\s*(?P<name>cost|skipped|status)\b\s*[:=]?(?P<value>.*)",
    re.IGNORECASE,
)
_NO_PLAN = ("infeasible", "unknown")


def is_sol(text: str) -> bool:
    starts = r"^[ \t]*((route|transfer)[ \t]*#?[ \t]*\d+|skipped|status)[ \t]*:"
    return re.search(starts, text[:10_000], re.IGNORECASE | re.MULTILINE) is not None


def read_sol(text: str, order: VisitOrder) -> Plan | None:
    """Fill `order`, or return a plan if the file says there is none. Other keys are ignored."""
    lists: dict[str, dict[int, tuple[str, list[str]]]] = defaultdict(dict)
    sevs, points, status = order.instance.sev_number, order.instance.point_number, ""
    low = {sev.id for sev in order.instance.planned}
    for label in (*sevs, *points, *order.types):
        if (broken := re.sub(r"\r+\n?", "\n", label)).count("\n"):  # written with the break in it
            text = text.replace(shlex.quote(broken), _word(label))

    def meant(word: str, ids: Container[str]) -> str:
        return order.id_in(word, ids) or word

    def stop(word: str) -> str | Point:
        sev = order.id_in(word, sevs)
        point = order.id_in(word[1:-1], points) if word[:1] + word[-1:] == "[]" else None
        # A recharge that could pass for an SEV is written with a code; see `_recharge`.
        is_sev = sev is not None and _one_line(sev) == word and sev in low
        return Point(point) if point and not is_sev else sev or word

    for number, line in enumerate(text.split("\n"), start=1):
        where, found = f"line {number}", _LINE.fullmatch(line)
        if found is None:
            # Stops that lost their heading must not vanish in silence.
            if re.match(r"\s*(route\b(?!\s*[a-z])|[\d\s]*\d\s*$)", line, re.IGNORECASE):
                order.faults.append(f"{where}: damaged row; expected Route #1: and then its stops")
        elif found["key"]:
            numbered = lists[found["key"].lower()]
            if int(found["number"]) in numbered:
                order.faults.append(f"{where}: {found['key']} {found['number']} is given twice")
            numbered[int(found["number"])] = where, _words(found["stops"])
        elif found["name"].lower() == "skipped":
            for sev in _words(found["value"]):
                order.add_skipped(where, meant(sev, sevs))
        elif found["name"].lower() == "cost":
            order.cost = cost if math.isfinite(cost := float_or_nan(found["value"])) else None
        else:
            status = found["value"].strip().lower()

    for number, (where, stops) in lists["route"].items():
        _, kind = lists["type"].get(number, ("", []))
        _, amounts = lists["energy"].get(number, ("", []))
        name = meant(" ".join(kind), order.types) or None
        order.add_route(where, map(stop, stops), name, map(number_in, amounts))
    for number, (where, words) in lists["transfer"].items():
        booked_at, booking = lists["booking"].get(number, ("", []))
        if (start := number_in(" ".join(booking))) is None and booked_at:
            order.faults.append(f"{booked_at}: damaged row; expected the minute of the booking")
        if len(words) in (1, 2):
            station = meant(words[1], points) if words[1:] else None
            order.add_transfer(where, meant(words[0], sevs), station, start)
        else:
            order.faults.append(f"{where}: damaged row; expected an SEV, and then its station")
    if status in _NO_PLAN and not (order.routes or order.transfers or order.skipped):
        return Plan.model_validate({"status": status})
    return None


def _words(text: str) -> list[str]:
    try:
        return shlex.split(text)
    except ValueError:  # a lone quotation mark, which is then part of an id
        return text.split()


def save_solution(plan: Plan, path: PathLike) -> None:
    """Write a plan's order of visits, bookings and cost as a VRPLIB solution file, atomically."""
    if not isinstance(plan, Plan):
        raise InputError(f"expected a Plan, got {plan!r:.60}")
    lines, sevs = [], plan.modes
    for number, route in enumerate(plan.routes, start=1):
        stops = (
            _word(v.sev) if isinstance(v, Service) else _recharge(v.recharge, sevs)
            for v in route.visits
        )
        lines.append(f"Route #{number}: {' '.join(stops)}")
    for number, route in enumerate(plan.routes, start=1):
        lines += [f"Type #{number}: {_word(route.type)}"] if route.type else []
        if amounts := [visit.kwh for visit in route.visits if isinstance(visit, Recharge)]:
            lines.append(f"Energy #{number}: {_numbers([route.load_kwh, *amounts])}")
    for number, transfer in enumerate(plan.transfers, start=1):
        lines.append(f"Transfer #{number}: {_word(transfer.sev)} {_word(transfer.station)}")
        if transfer.start is not None:
            lines.append(f"Booking #{number}: {_numbers([transfer.start])}")
    lines += [f"Skipped: {' '.join(map(_word, plan.skipped))}"] if plan.skipped else []
    lines += [] if plan.cost is None else [f"Cost: {plan.cost:.12g}"]
    write_text(path, "\n".join([*lines, f"Status: {plan.status}", ""]))


def _numbers(values: Iterable[float]) -> str:
    return " ".join(repr(value).removesuffix(".0") for value in values)


def _one_line(label: str) -> str:
    return spelt(label).replace("\n", coded("\n"))


def _quoted(word: str) -> str:
    return shlex.quote(word) if re.search(r"""[\s'"\\]""", word) else word


def _word(label: str) -> str:
    return _quoted(_one_line(label))


def _recharge(point: str, sevs: Container[str]) -> str:
    """In square brackets, and in codes if an SEV has that very name."""
    name = "".join(map(coded, point)) if f"[{point}]" in sevs else _one_line(point)
    return _quoted(f"[{name}]")
