"""The cheapest stations and bookings for SEVs that are known to be on no route.

List scheduling comes first, and is often provably best. A MILP of limited size does the rest.
"""

from __future__ import annotations

import time
from collections.abc import Collection, Mapping
from dataclasses import replace

import numpy as np

from formulation.solvers.job import Job, Matrix
from instances.distances import Bools, Floats, Ints
from instances.limits import MAX_STARTS
from instances.notes import note
from instances.plan import Transfer, proves_optimal
from instances.solving.bookings import Bookings
from instances.solving.problem import Problem
from instances.solving.queues import Choice, first_come, most_urgent_first, moved_up
from instances.solving.starts import STRIDE, progressions
from instances.solving.transfers import cheapest_transfers, useful_bookings
from instances.solving.tuning import Tuning

ANY_STATION = -1
MOST_SECONDS = 30.0


def best_allotment(
    problem: Problem,
    wanted: Mapping[int, int],
    may_skip: Collection[int],
    booked: Mapping[int, float],
    seconds: float,
    most_columns: int = Tuning.allotment_columns,
) -> tuple[list[Transfer], list[int]]:
    """Transfers for the SEVs in `wanted`, each to its station or to `ANY_STATION`, and the rest.

    The rest are those of `may_skip` for which that is cheaper, and those with no allowed transfer.
    Those that are `booked` keep that start, at the station that they want. Modes are not looked
    at. If plugs or drivers cannot suffice, as few SEVs as possible are overbooked.
    """
    deadline, slot_min = time.monotonic() + seconds, problem.parameters.slot_min
    goes_to = np.full(problem.size, ANY_STATION - 1)
    goes_to[list(wanted)] = list(wanted.values())

    def may_go(station: int) -> Bools:
        return np.isin(goes_to, (station, ANY_STATION))

    unlimited = [at for at in problem.stations.tolist() if not problem.is_booked(at)]
    fallback, station = cheapest_transfers(problem, unlimited, may_go)
    for k in (k for k in may_skip if problem.skip_cost[k] < fallback[k]):
        fallback[k], station[k] = problem.skip_cost[k], -1

    starts = dict(booked)
    station[list(booked)] = goes_to[list(booked)]
    if wanted.keys() - booked.keys() and len(
        bookings := useful_bookings(problem, may_go, fallback)
    ):
        rows = np.flatnonzero(np.isin(bookings.sev, list(booked))).tolist()
        minutes = np.clip(
            [booked[k] for k in bookings.sev[rows]], 0, problem.parameters.horizon_min
        )
        given = {row: round(at / slot_min) for row, at in zip(rows, minutes.tolist(), strict=True)}
        for row, slot in _best_choice(bookings, given, fallback, deadline, most_columns).items():
            station[bookings.sev[row]] = bookings.station[row]
            starts.setdefault(int(bookings.sev[row]), slot * slot_min)
    transfers = [
        Transfer(sev=problem.sevs[k].id, station=problem.point_id(station[k]), start=starts.get(k))
        for k in wanted
        if station[k] >= 0
    ]
    return transfers, [k for k in wanted if station[k] < 0]


def _best_choice(
    bookings: Bookings, given: Choice, fallback: Floats, deadline: float, most_columns: int
) -> Choice:
    """An SEV that has no fallback and gets no plug is overbooked, in its cheapest slot."""
    first, last = bookings.first_slot.copy(), bookings.last_slot.copy()
    first[list(given)] = last[list(given)] = list(given.values())
    bookings = replace(bookings, first_slot=first, last_slot=last)
    sevs, cheapest = np.unique(bookings.sev, return_index=True)
    needs_plug = np.isinf(fallback)
    # Going without a plug is dearer than any other change, so it is the last resort.
    dearest = (bookings.cost + bookings.slot_cost * (last - first)).max()
    dearest = max(dearest, fallback[sevs][~needs_plug[sevs]].max(initial=0.0)) or 1.0
    otherwise = np.where(needs_plug, (len(sevs) + 1) * dearest, fallback)

    def without_plug(choice: Choice) -> Bools:
        return ~np.isin(sevs, bookings.sev[list(choice)])

    def cost(choice: Choice) -> float:
        taken = sum(float(bookings.cost_at(row, slot)) for row, slot in choice.items())
        return taken + float(otherwise[sevs[without_plug(choice)]].sum())

    in_turn, too_late = first_come(bookings, given, fallback)
    by_urgency = most_urgent_first(bookings, given, [*in_turn, *too_late])
    settled = _settled_rows(bookings, given, by_urgency, needs_plug)
    kept = {row: slot for row, slot in by_urgency.items() if settled[row]}
    rest = [{r: slot for r, slot in c.items() if not settled[r]} for c in (by_urgency, in_turn)]
    best = min((kept | choice for choice in rest), key=cost)

    proved = settled.all() or proves_optimal(cost(best), bookings.cost[cheapest].sum())
    if not proved:
        rows = np.flatnonzero(~settled)
        found, proved = _by_milp(bookings, rows, best, otherwise, deadline, most_columns)
        if given.keys() <= (found := kept | found).keys():
            best = moved_up(bookings, given, min(best, found, key=cost))
    overbooked = cheapest[needs_plug[sevs] & without_plug(best)].tolist()
    if not proved:
        doubt = "others may fit the plugs" if overbooked else "may not be the cheapest"
        note(f"the bookings are the best found within the limits on time and size, and {doubt}")
    return best | {row: int(first[row]) for row in overbooked}


def _settled_rows(bookings: Bookings, given: Choice, taken: Choice, needs_plug: Bools) -> Bools:
    """Those at stations where `most_urgent_first` is best: every SEV must go there, and fits."""
    sure = np.zeros(len(bookings), dtype=bool)
    sure[list(taken.keys() - given.keys())] = True
    sure &= (
        bookings.are_alike
        & needs_plug[bookings.sev]
        & (np.bincount(bookings.sev)[bookings.sev] == 1)
    )
    return ~np.isin(bookings.station, bookings.station[~sure])


def _by_milp(
    bookings: Bookings,
    rows: Ints,
    start: Choice,
    otherwise: Floats,
    deadline: float,
    most_columns: int,
) -> tuple[Choice, bool]:
    """The best choice found among `rows`, and whether it is proved to be the best."""
    from formulation.solvers.highs import run_highs

    row, slot, complete = _columns(bookings, rows, start, most_columns)
    matrix = _assignment(bookings, row, slot, otherwise)
    chosen = (float(start.get(r) == s) for r, s in zip(row.tolist(), slot.tolist(), strict=True))
    job = Job(matrix, max(0.0, deadline - time.monotonic()), start=tuple(enumerate(chosen)))
    try:
        solution, bound = run_highs(job, lambda _: None, lambda: False)
    except MemoryError:
        return {}, False
    if solution is None:
        return {}, False
    taken = solution[: len(row)] > 0.5
    proved = complete and proves_optimal(float(matrix.cost @ solution), bound, negligible=1e-9)
    return dict(zip(row[taken].tolist(), slot[taken].tolist(), strict=True)), proved


def _columns(bookings: Bookings, rows: Ints, start: Choice, most: int) -> tuple[Ints, Ints, bool]:
    """The rows and slots to choose from, with those of `start`; and whether none is left out."""
    starts = bookings.only(rows).starts_within(MAX_STARTS)
    counts = starts.counts
    if too_many := counts.sum() > most:
        # Keep the first few slots at each SEV's cheapest few stations.
        sev = bookings.sev[rows]
        preference = np.arange(len(rows)) - np.searchsorted(sev, sev)
        share = most // len(np.unique(sev))
        stations = min(int(share**0.5 / 2) + 1, preference.max() + 1)
        counts = np.minimum(counts, share // stations) * (preference < stations)
    owner, cell = progressions(starts.first, counts)
    known = np.array(list(start.items()), dtype=np.int64).reshape(-1, 2)
    columns = np.hstack([[rows[owner], starts.slot[cell]], known[np.isin(known[:, 0], rows)].T])
    row, slot = np.unique(columns, axis=1)
    return row, slot, not (too_many or starts.thinned_to)


def _assignment(bookings: Bookings, row: Ints, slot: Ints, otherwise: Floats) -> Matrix:
    """Each SEV takes one column, or else pays `otherwise`.

    What is held at each moment at which a hold may begin is what was held at the one before, plus
    the holds that begin, less those that have ended. So a long hold takes no more entries.
    """
    from scipy.sparse import block_array, coo_array, eye_array

    sevs, owner = np.unique(bookings.sev[row], return_inverse=True)
    begins, ends = bookings.holds(row, slot)  # one resource after another
    moments = np.unique(begins)
    ones, columns, count = np.ones(len(row)), np.arange(len(row)), len(moments)

    def marks(at: Ints, height: int) -> coo_array:
        where = at.ravel(), np.resize(columns, at.size)
        return coo_array((np.ones(at.size), where), shape=(height, len(row)))

    starting = marks(np.searchsorted(moments, begins), count + 1)
    ending = marks(np.searchsorted(moments, ends), count + 1)
    rows = block_array([
        [marks(owner, len(sevs)), eye_array(len(sevs)), None],
        [(ending - starting).tocsr()[:count], None, eye_array(count) - eye_array(count, k=-1)],
    ], format="csc")  # fmt: skip
    cost = bookings.cost_at(row, slot)
    unit = (float(cost.mean()) or 1.0) / 100  # HiGHS's tolerances are absolute
    upper = np.concatenate(
        [ones, np.ones(len(sevs)), bookings.capacity[moments // STRIDE]], dtype=float
    )
    equals = np.concatenate([np.ones(len(sevs)), np.zeros(count)])
    return Matrix(
        np.concatenate([cost, otherwise[sevs], np.zeros(count)]) / unit, 0.0,
        np.zeros(len(upper)), upper, np.arange(len(upper)) < len(row), equals, equals,
        rows.indptr.astype(np.int32), rows.indices.astype(np.int32), rows.data,
    )  # fmt: skip
