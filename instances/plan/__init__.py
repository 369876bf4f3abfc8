"""A plan, and its parts."""

from __future__ import annotations

import os
from typing import TYPE_CHECKING, Any

from instances.notebook import as_html
from instances.plan.content import (
    OPTIMALITY_TOLERANCE,
    Breakdown,
    FleetUse,
    PlanContent,
    PlugUse,
    Progress,
    Recharge,
    Route,
    Service,
    Skip,
    Status,
    Stop,
    Transfer,
    Trip,
    claim_slack,
    proves_optimal,
    relative_gap,
)
from instances.plan.text import plan_text
from instances.record import Record
from instances.saving import write_json

if TYPE_CHECKING:
    import pandas as pd

__all__ = [
    "OPTIMALITY_TOLERANCE",
    "PLAN_FORMAT",
    "Breakdown",
    "FleetUse",
    "Plan",
    "PlugUse",
    "Progress",
    "Recharge",
    "Route",
    "Service",
    "Skip",
    "Status",
    "Stop",
    "Transfer",
    "Trip",
    "claim_slack",
    "proves_optimal",
    "relative_gap",
]

PLAN_FORMAT = "cocharge-plan/1"


class Plan(PlanContent):
    """An immutable result. Only `routes`, `transfers` and `skipped` are needed to check it."""

    def bare(self) -> Plan:
        """The decisions alone, without any claim or record."""
        return Plan(routes=self.routes, transfers=self.transfers, skipped=self.skipped)

    def stops_table(self) -> pd.DataFrame:
        """The MCVs' timetables, a row for each stop. It has a `type` where there are types."""
        return _table(self.stops, Stop).drop(columns=[] if self.fleet else ["type"])

    def transfers_table(self) -> pd.DataFrame:
        """A row for each transfer. It has a `wait`, and drivers, only where those rules hold."""
        unused = [] if self.has_queues else ["wait"]
        unused += [] if self.has_drivers else ["driver", "driver_back"]
        return _table(self.trips, Trip).drop(columns=unused)

    def costs_table(self) -> pd.DataFrame:
        """A row for each component of the cost."""
        import pandas as pd

        return pd.DataFrame(list(self.breakdown or ()), columns=["component", "cost"])

    def history_table(self) -> pd.DataFrame:
        """The best cost and bound over time."""
        return _table(self.history, Progress)

    def to_dict(self) -> dict[str, Any]:
        """The content of a plan file."""
        unused = set() if self.left_out else {"left_out"}
        unused |= set() if self.conflict else {"conflict", "conflict_is_minimal"}
        optional = ("model_cost", "model_bound", "drivers_needed")
        unused |= {key for key in optional if getattr(self, key) is None}
        exclude: dict[str, Any] = dict.fromkeys(unused, True)
        if not self.has_drivers:
            exclude["trips"] = {"__all__": {"driver", "driver_back"}}
        return {"format": PLAN_FORMAT} | self.model_dump(mode="json", exclude=exclude)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a plan file at full precision, atomically."""
        write_json(path, self.to_dict())

    def __str__(self) -> str:
        return plan_text(self)

    def __repr__(self) -> str:
        cost = "" if self.cost is None else f", cost {self.cost:.2f}"
        counts = f"{len(self.routes)} MCVs, {len(self.transfers)} transfers"
        counts += f", {len(self.skipped)} skipped" if self.skipped else ""
        return f"<Plan {self.status}{cost}: {counts}>"

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        printer.text(str(self))  # notebooks show the whole plan

    def _repr_html_(self) -> str:
        return as_html(self)


def _table(rows: tuple[Record, ...], kind: type[Record]) -> pd.DataFrame:
    import pandas as pd

    return pd.DataFrame([dict(row) for row in rows], columns=list(kind.model_fields))
