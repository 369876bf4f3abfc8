"""SEVs that no MCV and no transfer can serve and that may not be skipped, whatever else is done."""

from collections.abc import Callable, Sequence
from functools import cache

import numpy as np

from instances.distances import Floats
from instances.instance import Instance
from instances.solving.problem import NO_WAY, ROUNDING, FleetType, Problem
from instances.solving.rules import DRIVEN_TRANSFERS, MID_SHIFT, PAPER, REAL_FLEETS
from instances.solving.transfers import TransferOptions

# It needs an MCV to set out from its type's start, and `Problem` to list every allowed transfer.
HOLDS_UNDER = PAPER | REAL_FLEETS | DRIVEN_TRANSFERS | MID_SHIFT

_KM, _MINUTES = 0, 1


def unservable(instance: Instance) -> dict[str, str]:
    """Each such SEV's id, with the reason. One is enough to prove the instance infeasible."""
    return unservable_in(Problem(instance))


def unservable_in(problem: Problem) -> dict[str, str]:
    doubtful = np.flatnonzero(~problem.may_transfer & ~problem.may_skip).tolist()
    if not doubtful or not problem.rules_in_use <= HOLDS_UNDER:
        return {}
    least = _least_legs(problem)
    reaches = [_McvReach(problem, kind, least) for kind in problem.types]
    barred = {k: obstacle for k in doubtful if (obstacle := _mcv_obstacle(problem, reaches, k))}
    usable = [station for station in problem.stations if problem.plugs(station) != 0]
    options = [problem.transfer_options(station) for station in usable] if barred else []
    return {
        problem.sevs[k].id: f"no transfer, as {_transfer_obstacle(problem, options, k)}; "
        f"no MCV, as {obstacle}"
        for k, obstacle in barred.items()
    }


def _transfer_obstacle(problem: Problem, options: Sequence[TransferOptions], k: int) -> str:
    sev = problem.sevs[k]
    if (sev.mode or problem.parameters.scheme) == "mobile":
        return "its mode is mobile" if sev.mode else "the scheme is mobile"
    if problem.parameters.drivers == 0:
        return "drivers is 0"
    if not options:
        return "every station has 0 plugs" if len(problem.stations) else "there are no stations"
    connected = [option for option in options if option.done[k] < NO_WAY]
    if not connected:
        return "there is no way to a station" + " and back" * problem.parameters.transfer_return
    if (nearest := min(option.used[k] for option in connected)) > problem.charge[k] + ROUNDING:
        return f"it has {problem.charge[k]:.2f} kWh and the nearest station takes {nearest:.2f}"
    return "no station in range can charge it within its hours and the horizon"


def _least_legs(problem: Problem) -> Callable[[tuple[int, ...], int, bool], Floats]:
    """For each SEV, the least km or minutes from any of some locations, or to any of them."""
    places = problem.location_place

    @cache
    def least(sources: tuple[int, ...], measure: int, outward: bool) -> Floats:
        if not problem.instance.has_matrix:
            direct = [problem.legs(places[source], problem.place)[measure] for source in sources]
            return np.min(direct, axis=0)
        # Dijkstra, since a given matrix may make the way through another stop the shorter one.
        legs = problem.km if measure == _KM else problem.minutes
        legs = legs if outward else legs.T
        waiting = np.zeros(len(legs), dtype=bool)
        waiting[[*sources, *problem.recharge_points, *problem.location[problem.may_route]]] = True
        reached = np.full(len(legs), NO_WAY)
        reached[list(sources)] = 0.0
        while waiting.any():
            nearest = int(np.argmin(np.where(waiting, reached, np.inf)))
            waiting[nearest] = False
            np.minimum(reached, reached[nearest] + legs[nearest], out=reached)
        return reached[problem.location]

    return least


class _McvReach:
    """Optimistic times and energies for one type to serve each SEV, so a failure is a proof."""

    def __init__(self, problem: Problem, kind: FleetType, least: Callable[..., Floats]) -> None:
        self.problem, self.kind = problem, kind
        self.arrive = kind.earliest + least((kind.start,), _MINUTES, True)
        self.back_min = least((kind.depot,), _MINUTES, False)
        points = problem.recharge_points.tolist()
        sources, sinks = (tuple(sorted({end, *points})) for end in (kind.start, kind.depot))
        km = least(sources, _KM, True) + least(sinks, _KM, False)
        self.most_kwh = kind.battery_kwh if points else kind.start_kwh
        self.kwh = problem.need + kind.kwh_per_km * km

    def obstacle(self, k: int) -> str | None:
        problem, kind, rules = self.problem, self.kind, self.problem.parameters
        arrive = self.arrive[k]
        back = max(arrive, problem.earliest[k]) + kind.service_min[k] + self.back_min[k]
        due = max(problem.earliest[k], problem.latest[k])
        if kind.count == 0:
            return "its count is 0"
        if back >= NO_WAY:
            return "there is no way there from the depot and back"
        if rules.windows == "hard" and arrive > due + ROUNDING:
            shift = f" (the shift starts at {kind.earliest:g})" if kind.earliest else ""
            return (
                f"none can arrive before minute {arrive:.1f}{shift} and its window ends at {due:g}"
            )
        if back > kind.latest + ROUNDING:
            limit = "the horizon is" if kind.latest == rules.horizon_min else "the shift ends at"
            shift = f" (the shift starts at {kind.earliest:g})" if kind.earliest else ""
            return f"none could be back before minute {back:.1f}{shift} and {limit} {kind.latest:g}"
        if self.kwh[k] > self.most_kwh + ROUNDING:
            return (
                f"filling it and driving there and on takes {self.kwh[k]:.1f} kWh "
                f"and an MCV holds {self.most_kwh:g}"
            )
        return None


def _mcv_obstacle(problem: Problem, reaches: Sequence[_McvReach], k: int) -> str | None:
    if not problem.may_route[k]:
        return "its mode is fixed"
    if problem.parameters.max_mcvs == 0:
        return "max_mcvs is 0"
    obstacles = []
    for reach in reaches:
        if (obstacle := reach.obstacle(k)) is None:
            return None
        label = reach.kind.id
        obstacles.append(obstacle if label is None else f"for type {label!r}, {obstacle}")
    return "; ".join(obstacles)
