"""Check a plan before it is shown, and withdraw each claim that the check contradicts."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property
from itertools import groupby

from cocharge.reports.style import short_names, shortened
from instances.checker import Check, Violation, check, with_replay
from instances.errors import InputError
from instances.instance import Instance, Place, ResolvedType
from instances.places import Details
from instances.plan import Plan, Stop, Trip, proves_optimal
from instances.plan.content import claim_slack
from instances.plan.text import gap_text, printable

_WITHHELD = "the plan's own status and bound are not shown, because "


@dataclass(frozen=True)
class Review:
    """A plan with the checker's numbers, and only the claims that still stand."""

    instance: Instance
    plan: Plan
    violations: tuple[Violation, ...] = ()
    notes: tuple[str, ...] = ()
    _short: dict[int, dict[str, str]] = field(default_factory=dict, compare=False)  # by length

    @cached_property
    def routes(self) -> dict[int, list[Stop]]:
        """Each MCV's stops, by its number."""
        return {mcv: list(stops) for mcv, stops in groupby(self.plan.stops, lambda s: s.mcv)}

    @cached_property
    def trips(self) -> list[Trip]:
        """The transfers in the order in which they set out."""
        return sorted(self.plan.trips, key=lambda trip: (round(trip.leave, 4), trip.start))

    @cached_property
    def details(self) -> dict[int, Details]:
        """By place number."""
        instance = self.instance
        numbers = {
            "sev": instance.sev_number, "station": instance.station_number,
            "depot": instance.depot_number,
        }  # fmt: skip
        return {numbers[d.kind][d.id]: d for d in instance.details if d.id in numbers[d.kind]}

    def carried(self, place: int) -> dict[str, str]:
        """Its cells of the user's own columns, by heading."""
        return self.details[place].columns if place in self.details else {}

    def position(self, place: int) -> Place:
        """Where it really stands, which for a merged SEV is not its spot."""
        spot = self.instance.places[place]
        own = self.details[place].position if place in self.details else None
        return own if own and own.axes == spot.axes else spot

    def short(self, name: str, length: int) -> str:
        """The id of a place or a type, in about so many characters, and unlike any other."""
        if length not in self._short:
            instance = self.instance
            ids = [*instance.sev_number, *instance.point_number]
            ids += [kind.id for kind in instance.mcv_types]
            self._short[length] = short_names([*map(printable, ids)], length)
        return self._short[length].get(printable(name)) or shortened(printable(name), length)

    def vehicle(self, mcv: int) -> str:
        """What its driver calls it."""
        return printable(self.routes[mcv][0].type or "van")

    def sheet_name(self, mcv: int) -> str:
        return f"Route {mcv}: {self.vehicle(mcv)}"

    def mcv_type(self, mcv: int) -> ResolvedType:
        name = self.routes[mcv][0].type
        return next(
            (kind for kind in self.instance.fleet if kind.id == name), self.instance.fleet[0]
        )

    def mcv_name(self, mcv: int, longest_type: int = 200) -> str:
        """Such as "MCV 2 (van)"."""
        name = self.routes[mcv][0].type
        return f"MCV {mcv}" + (f" ({self.short(name, longest_type)})" if name else "")

    @property
    def given(self) -> str:
        """The upper-level choice that the status and bound hold for, if one was fixed."""
        plan = self.plan
        given = [f"exactly {counted(plan.fixed_mcvs or 0, 'MCV')}"] * (plan.fixed_mcvs is not None)
        given += [f"the modes of {counted(len(plan.fixed_modes), 'SEV')}"] * bool(plan.fixed_modes)
        return " and ".join(given)

    @property
    def summary(self) -> str:
        """One line for under a figure's title."""
        plan = self.plan
        if self.violations:
            return f"This plan fails the check: {counted(len(self.violations), 'violation')}"
        if not plan.found:
            proof = f"No plan: {plan.status}"
        elif plan.status == "optimal":
            proof = "proved optimal"
        else:
            proof = "no bound proved" if plan.gap is None else f"gap at most {gap_text(plan.gap)}"
        if self.given:
            proof += f" given {self.given}"
        if not plan.found:
            return proof
        fleet = counted(len(plan.routes), "MCV")
        if used := [f"{use.used} × {printable(use.type)}" for use in plan.fleet if use.used]:
            fleet += f" ({shortened(', '.join(used), 40)})"
        fleet += f", {counted(len(plan.transfers), 'transfer')}"
        if plan.skipped:
            fleet += f", {counted(len(plan.skipped), 'SEV')} left uncharged"
        return f"Cost {plan.cost:,.2f}, {proof}; {fleet}"

    def require_valid(self) -> None:
        """For outputs that people or programs act on, which have no room for a warning."""
        if self.violations:
            raise InputError(map(str, self.violations), "the plan fails the check")

    def require_mcv(self, mcv: int | None) -> None:
        if mcv is not None and mcv not in self.routes:
            fleet = counted(len(self.routes), "MCV")
            raise InputError(f"mcv: the plan has {fleet}, numbered from 1, got {mcv!r}")


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def review(instance: Instance, plan: Plan) -> Review:
    verdict = check(instance, plan)
    elsewhere, notes = _other_problem(instance, plan), verdict.notes
    if not (plan.found or plan.routes or plan.transfers or plan.skipped):
        shown = with_replay(instance, plan, verdict).replace(cost=None, breakdown=None)
        if elsewhere:
            notes += (_WITHHELD + elsewhere,)
            shown = _without_claims(shown, "unknown")
        return Review(instance, shown, (), notes)

    shown = with_replay(instance, plan, verdict)
    if doubt := elsewhere or _contradiction(plan, verdict):
        if plan.status != "feasible" or plan.lower_bound is not None:
            notes += (_WITHHELD + doubt,)
        shown = _without_claims(shown, "feasible" if verdict.ok else "unknown")
    elif plan.status == "optimal" and not proves_optimal(verdict.cost, plan.lower_bound):
        notes += ("the plan calls itself optimal, but has no bound that proves it",)
        shown = shown.replace(status="feasible")
    elif plan.status == "unknown":
        shown = shown.replace(status="feasible")
    return Review(instance, shown, verdict.violations, notes)


def _other_problem(instance: Instance, plan: Plan) -> str | None:
    """A plan can be valid, at the same cost, for a problem that its proof does not cover."""
    if plan.parameters not in (None, instance.parameters):
        return "it was made with other parameters"
    if plan.instance not in (None, instance.title, instance.name):
        return f"it was made for {plan.instance!r:.60}"
    return None


def _contradiction(plan: Plan, verdict: Check) -> str | None:
    cost, bound = verdict.cost, plan.lower_bound
    if not verdict.ok:
        return "it fails the check"
    if plan.status == "infeasible":
        return "it is a valid plan that calls the problem infeasible"
    if plan.cost is not None and abs(plan.cost - cost) > claim_slack(plan.cost, cost):
        return "it does not cost what it claims"
    if bound is not None and bound > cost + claim_slack(bound, cost):
        return "its bound is above its cost"
    return None


def _without_claims(plan: Plan, status: str) -> Plan:
    return plan.replace(
        status=status, lower_bound=None, bound_source=None, reason=None, history=(),
        fixed_mcvs=None, fixed_modes=(), conflict=(), conflict_is_minimal=False,
    )  # fmt: skip
