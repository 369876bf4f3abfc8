"""Which places the matrices must cover: all but the SEVs that need no charge."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, TypeVar

import numpy as np

from instances.distances import Bools, Floats, euclidean_km, haversine_km
from instances.errors import SCREENFUL, InputError
from instances.instance import DEPOT, Instance, Place, Sev
from instances.limits import MAX_MATRIX_PLACES
from instances.readers.draft import Draft
from instances.readers.messages import note, raise_any, some

FAR_KM = 0.5  # a place that is farther than this from a road is not on it
MOVED_KM = 0.05  # up to this, the way from a place to its road is not worth counting
# Up to this many places, the matrices have room for SEVs that need no charge.
ROOMY_PLACES = 2_000

Kind = TypeVar("Kind", bound=Place)


@dataclass
class Places:
    """An instance's or a draft's places, in the matrices' order. It records who is left out."""

    items: list[Place]
    soc_threshold: float
    remarks: list[str] = field(default_factory=list)  # for the instance's description

    def __post_init__(self) -> None:
        self.ids = [getattr(place, "id", DEPOT) for place in self.items]
        self.kinds = [
            "SEV" if isinstance(place, Sev) else type(place).__name__.lower()
            for place in self.items
        ]
        self.kinds[0] = "depot"
        self.names = [f"{kind} {i!r:.60}" for kind, i in zip(self.kinds, self.ids, strict=True)]
        self.names[0] = "the depot"
        self.needed: Bools = np.array(
            [not isinstance(place, Sev) or place.soc < self.soc_threshold for place in self.items]
        )
        axes = self.items[0].axes
        self.is_geographic = "lat" in axes
        self.points: Floats | None = None
        if axes and all(place.axes == axes for place in self.items):
            self.points = np.array([[getattr(place, a) for a in axes] for place in self.items])

    @classmethod
    def of(cls, instance: Instance) -> Places:
        return cls(list(instance.places), instance.parameters.soc_threshold)

    @classmethod
    def of_draft(cls, draft: Draft, soc_threshold: float) -> Places:
        depot = draft.depot or Place()
        return cls([depot, *draft.stations, *draft.sevs, *draft.depots], soc_threshold)

    def __len__(self) -> int:
        return len(self.items)

    def straight_km(self, origins: Any, targets: Any) -> Floats:
        """Between place numbers, which broadcast. NaN without positions."""
        if self.points is None:
            return np.full(np.broadcast(origins, targets).shape, np.nan)
        measure = haversine_km if self.is_geographic else euclidean_km
        return measure(self.points[origins], self.points[targets])

    def at_one_spot(self, chosen: Any) -> Bools:
        """For each two of some places, whether they have one position."""
        numbers = np.arange(len(self))[chosen]
        if self.points is not None:
            numbers = np.unique(self.points[numbers], axis=0, return_inverse=True)[1].ravel()
        return numbers[:, None] == numbers

    def require_within_limit(self) -> None:
        if (count := int(self.needed.sum())) > MAX_MATRIX_PLACES:
            raise InputError(
                f"has {count:,} places to cover, without the SEVs that need no charge, and the "
                f"limit is {MAX_MATRIX_PLACES:,}"
            )

    def worth_keeping(self, covered: Bools) -> Bools:
        """The places that get a row. Those that a given matrix covers cost nothing more."""
        if len(self) <= ROOMY_PLACES:
            return np.ones(len(self), bool)
        kept = self.needed | covered
        if kept.sum() > MAX_MATRIX_PLACES:
            kept = self.needed.copy()
        if count := int((~kept).sum()):
            why = f"{count:,} SEVs with a charge of {self.soc_threshold:g} or more"
            note(
                f"left out {why}, to keep the matrices small; to study a higher "
                "soc_threshold, --set it while reading"
            )
            self.remarks.append(f"Left out of the matrices: {why}.")
        return kept

    def without_far(self, far: Mapping[int, str], drop: bool) -> Bools:
        """The places to keep, where `far` says of some why they are not on a road."""
        lost = [k for k in far if self.needed[k]]
        remedy = {"depot": "check its position and the map"}
        raise_any(
            f"{self.names[k]}: {far[k]}; "
            + remedy.get(self.kinds[k], "--drop-unservable leaves it out")
            for k in lost
            if not drop or self.kinds[k] == "depot"
        )
        if spare := [repr(self.ids[k]) for k in far if not self.needed[k]]:
            note(f"far from any road, but needing no charge: SEV {some(spare)}")
        if lost:
            lines = [f"{self.names[k]}: {far[k]}" for k in lost[:SCREENFUL]]
            lines += [f"and {len(lost) - SCREENFUL:,} more"] * (len(lost) > SCREENFUL)
            note("\n  ".join([f"left out {len(lost):,} that no road reaches:", *lines]))
            self.remarks.append(
                f"Left out as off the roads: {', '.join(self.names[k] for k in lost)}."
            )
        kept = np.ones(len(self), bool)
        kept[lost] = False
        return kept

    def note_moved(self, gap_km: Floats, outcome: str) -> None:
        """Name the places that lie well off their roads, the farthest first."""
        moved = np.flatnonzero(self.needed & (gap_km > MOVED_KM) & (gap_km <= FAR_KM))
        names = [
            f"{self.names[k]} by {1000 * gap_km[k]:.0f} m"
            for k in moved[np.argsort(-gap_km[moved])]
        ]
        if names:
            note(f"moved onto a road: {some(names)}; {outcome}")

    def among(self, kept: Bools, kind: type[Kind]) -> list[Kind]:
        pairs = zip(self.items, kept, strict=True)
        return [place for place, keep in pairs if keep and isinstance(place, kind)]

    def described(self, description: str) -> str:
        news = [remark for remark in self.remarks if remark not in description]
        return " ".join(filter(None, [description, *news]))
