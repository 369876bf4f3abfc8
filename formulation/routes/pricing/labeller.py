"""Runs the compiled search in short slices, and owns its memory."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from formulation.routes.clock import check_time
from formulation.routes.master.columns import Routes
from formulation.routes.pricing.kernels import buckets, completion, labelling, layout, tracing
from formulation.routes.pricing.kernels.layout import (
    NONE,
    Battery,
    Completion,
    Search,
    Store,
)
from instances.distances import Floats, Ints
from instances.solving.records import dtype_of, zeros
from instances.solving.run import Run

TIME_STEPS = 400  # in the tables by time
NEVER = 2 * TIME_STEPS  # a time step
_BAND_STEPS, _BANDS = 200, 16  # of the table by time and energy
_NO_BANDS = np.zeros((0, 0, 0))
_FIRST_LABELS = 20_000
_FIRST_BLOCKS, _MAX_BLOCKS = 8_000, 300_000  # of 1 kB
_WORK_PER_SLICE = 4_000_000  # some hundredths of a second


class Way(NamedTuple):
    """How a label drove its route."""

    nodes: list[int]  # SEVs and recharge points
    joins: list[bool]  # for each, whether it started in the running group
    bound: float  # on its cost, whatever the amounts recharged


class Labeller:
    """What it reads off refers to the latest search."""

    def __init__(self, size: int, run: Run) -> None:
        self._size, self._run, self.tuning = size, run, run.tuning
        self.store: Any = Store(  # its arrays of records are used as plain arrays here
            labels=zeros(layout.Label, _FIRST_LABELS),
            cut_states=np.empty((_FIRST_LABELS, 0), dtype=np.uint64),
            keys=np.empty((_FIRST_BLOCKS, buckets.KEYS, buckets.LANES), dtype=np.float32),
            memories=np.empty((_FIRST_BLOCKS, buckets.LANES), dtype=np.uint32),
            members=np.empty((_FIRST_BLOCKS, buckets.LANES), dtype=np.int32),
            older=np.empty(_FIRST_BLOCKS, dtype=np.int32),
            own_keys=np.empty(buckets.KEYS, dtype=np.float32),
            buckets=zeros(layout.Bucket, 0),
            slots=np.zeros(0, dtype=np.int32),
            queue=zeros(layout.Queued, _FIRST_LABELS),
            dominated_from=np.empty((size, TIME_STEPS + 2)),
            forbidden=np.zeros(size, dtype=bool),
            remembered=np.empty(size + 1, dtype=np.int32),
            counters=zeros(layout.Counters, 1),
        )
        self.work = 0  # in all searches so far: a clock that does not depend on the machine

    @property
    def _labels(self) -> Any:
        return self.store.labels

    @property
    def _counters(self) -> Any:
        return self.store.counters

    def run(
        self,
        search: Search,
        max_work: float = np.inf,
        max_labels: int | None = None,
        until: float = 0.0,
    ) -> bool:
        """Search from the depot. False if it ran out of labels or work before the end.

        Told `until` what minute it must go, it gives up once it seems sure to run out of labels.
        """
        max_labels = max_labels or self.tuning.most_labels
        self._start(search, max_labels)
        state, limit = labelling.PAUSED, self.work + max_work
        while state != labelling.DONE and self.work < limit:
            check_time(self._run)
            if state == labelling.FULL and not self._grow(2 * len(search.graph.km), max_labels):
                break
            store = self.store._replace(labels=self._labels[:max_labels])
            state = labelling.advance(search._replace(store=store), _WORK_PER_SLICE)
            self.work += int(self._counters[0]["work"])
            if until > 0 and self._counters[0]["queued"]:
                progress = self.store.queue[0]["free"] / until
                if self.labels_made > max_labels * max(0.1, progress**3):
                    break
        return state == labelling.DONE and not self._counters[0]["cut_short"]

    def _start(self, search: Search, max_labels: int) -> None:
        """One label, with all that it can leave with; backwards, with an empty battery's room."""
        store, size, width = self.store, self._size, 2 * search.cuts.words
        if store.cut_states.shape[1] != width:
            store = store._replace(cut_states=np.empty((len(store.labels), width), np.uint64))
        slots = max_labels | 1 if search.limits.mode == layout.ENUMERATION else 0
        self.store = store._replace(
            buckets=zeros(layout.Bucket, (size + 1) * (len(search.graph.km) - size)),
            slots=np.full(slots, NONE, np.int32),
        )
        store.dominated_from[:] = np.inf
        self._labels[:1] = store.cut_states[0] = store.queue[:1] = self._counters[:] = 0
        self._counters["labels"] = self._counters["queued"] = 1
        self._counters["threshold"] = search.limits.threshold
        start, battery = self._labels[0], search.battery
        full = battery.capacity if search.graph.backward else battery.first_load
        start["node"] = start["last"] = self._size
        start["time"] = start["free"] = search.graph.earliest[self._size]
        start["level"] = start["max_level"] = start["punctual"] = full
        is_cheap = search.graph.backward or search.battery.is_cheap[self._size]
        start["cheap"] = start["max_cheap"] = full * is_cheap
        start["prefix"] = 0 if len(search.corrections.cost) > 1 else NONE
        start["route_reduced_cost"], start["place"], start["alive"] = np.inf, 1, True

    def _grow(self, room: int, max_labels: int) -> bool:
        """Make more room for blocks, or else for labels. False at the limit."""
        names: tuple[str, ...]
        if len(self.store.older) - self._counters["blocks"][0] < room:
            names, most = ("keys", "memories", "members", "older"), _MAX_BLOCKS
        else:
            names, most = ("labels", "cut_states", "queue"), max_labels
        before = {name: getattr(self.store, name) for name in names}
        length = len(before[names[0]])
        if length >= most:
            return False
        longer = {name: _longer(array, min(3 * length, most)) for name, array in before.items()}
        self.store = self.store._replace(**longer)
        return True

    @property
    def labels_made(self) -> int:
        return int(self._counters["labels"][0])

    @property
    def threshold(self) -> float:
        """No route under this was missed. It may have fallen during the search."""
        return float(self._counters["threshold"][0])

    @property
    def last_start(self) -> float:
        return float(self._labels["time"][: self.labels_made].max())

    def ends(self) -> tuple[Ints, Floats]:
        """The labels that end a route under the threshold, and its reduced cost, lowest first."""
        closing = self._labels["route_reduced_cost"][: self.labels_made]
        ends = np.flatnonzero(closing < np.inf)
        ends = ends[np.argsort(closing[ends])]
        return ends, closing[ends]

    def varied(self, ends: Ints, overlap: float, most: int) -> Ints:
        ends, uses = ends.copy(), np.zeros(self._size, dtype=np.int64)
        return ends[: tracing.pick_varied(self._labels, ends, uses, overlap, most)]

    def routes(self, ends: Ints, kind: int) -> Routes:
        width = 2 + self._labels["count"][ends].max(initial=0)
        stops = np.full((len(ends), width), self._size, dtype=np.int32)
        tracing.trace(self._labels, ends, stops)
        return Routes(self._size, stops, self._labels["route_cost"][ends], np.full(len(ends), kind))

    def way(self, end: int) -> Way:
        labels, parents, steps = self._labels, self._labels["parent"], [end]
        while parents[steps[0]]:  # the first label is the depot's
            steps.insert(0, parents[steps[0]])
        nodes, joins = labels["node"][steps].tolist(), labels["joined"][steps].tolist()
        return Way(nodes, joins, float(labels["route_cost"][end]))

    def no_completion(self, battery: Battery) -> Completion:
        table, first = np.full((self._size, TIME_STEPS + 2), -np.inf), np.zeros(1, dtype=np.int64)
        return Completion(
            battery, table, _NO_BANDS, 0.0, 0.0, NEVER, first, *self._taken(first[:0])
        )

    def completion(self, search: Search, battery: Battery, from_step: int) -> Completion:
        """What the search says of finishing from that step on, in the other direction."""
        graph, made = search.graph, self._labels[: self.labels_made]
        places = np.flatnonzero(made["alive"] & (made["node"] < self._size))
        nodes = made["node"][places]
        if not graph.backward:  # the backward half pays for lateness where the two meet
            late = (made["time"][places] - graph.due[nodes]).clip(0)
            made["reduced_cost"][places] -= graph.late_per_min * late
        order = np.argsort(made["reduced_cost"][places])
        order = order[np.argsort(nodes[order].astype(np.int16), kind="stable")]
        first = np.searchsorted(nodes[order], np.arange(self._size + 1))
        table, bands, rate = np.full((self._size, TIME_STEPS + 2), np.inf), _NO_BANDS, 0.0
        if graph.backward and search.battery.limited:
            bands = np.full((self._size, _BAND_STEPS + 3, _BANDS), np.inf)
            rate = (
                battery.late_per_kwh / graph.late_per_min
                if graph.late_per_min
                else battery.minutes_per_kwh
            )
            rate *= len(graph.km) > self._size + 1
        steps_per_min = _BAND_STEPS / (graph.horizon + 2 * rate * battery.capacity + 1e-3)
        halves = self._taken(places[order])
        battery = battery._replace(limited=search.battery.limited)
        ends = Completion(battery, table, bands, rate, steps_per_min, from_step, first, *halves)
        completion.fill_tables(graph, ends, search.limits.steps_per_min)
        table[:, :from_step] = -np.inf
        return ends

    def _taken(self, places: Ints) -> tuple[Any, Any, Any]:
        labels, entries = self._labels.take(places), np.empty(len(places), dtype_of(layout.Entry))
        for field in ("reduced_cost", "memory", "free", "max_level"):
            entries[field] = labels[field]
        return entries, labels, self.store.cut_states.take(places, axis=0)


def _longer(array: np.ndarray, length: int) -> np.ndarray:
    grown = np.empty((length, *array.shape[1:]), dtype=array.dtype)
    raw = array.view(np.uint8)  # far quicker to copy than records
    grown.view(np.uint8)[: len(raw)] = raw
    return grown
