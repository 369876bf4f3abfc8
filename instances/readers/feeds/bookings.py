"""Cars that a customer has booked during the cycle, and that must be charged by then."""

import numpy as np

from instances.instance import Instance
from instances.readers.messages import note, some


def with_bookings(instance: Instance, booked_from: dict[str, float]) -> Instance:
    """`booked_from` gives the minute at which each such SEV is taken.

    Its window ends when the slowest MCV would have to start. A transfer heeds no window, so it is
    barred unless the car is back in time from every station in range.
    """
    from instances.solving.problem import Problem

    problem, rules = Problem(instance), instance.parameters
    booked = np.array([booked_from.get(sev.id, np.inf) for sev in problem.sevs])
    types = [kind for kind in problem.types if kind.count != 0] or problem.types
    last_start = booked - np.max([kind.service_min for kind in types], axis=0)
    back = np.full(problem.size, -np.inf)  # at the latest, from any transfer
    for station in problem.stations:
        options = problem.transfer_options(station)
        done = rules.horizon_min if problem.is_booked(station) else options.done
        back = np.where(problem.allowed_transfers(station, options), np.maximum(back, done), back)

    changed, too_soon = {}, []
    for k in np.flatnonzero(booked < rules.horizon_min):
        sev = problem.sevs[k]
        if last_start[k] < sev.earliest:
            too_soon.append(sev.id)
        else:
            mode = "mobile" if back[k] > booked[k] else None
            changed[sev.id] = sev.replace(latest=float(last_start[k]), mode=mode)
    if too_soon:
        note(f"left out, as booked too soon to finish charging: {some(map(repr, too_soon))}")
    if changed:
        windows = [
            f"{sev.id!r} by minute {sev.latest:.4g}" + ", by MCV only" * bool(sev.mode)
            for sev in changed.values()
        ]
        hint = "; --set windows=hard forbids a later start" * (rules.windows == "soft")
        note(f"booked during the cycle, so charging must start for {some(windows)}{hint}")
    instance = instance.replace(sevs=[changed.get(sev.id, sev) for sev in instance.sevs])
    return instance.with_sevs(sev.id for sev in instance.sevs if sev.id not in too_soon)
