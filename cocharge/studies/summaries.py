"""The statistics of a results section. An instance is one observation, however many its seeds."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from cocharge.gaps.measuring import gap_to
from cocharge.studies.job import Trial, show_value
from instances.plan import OPTIMALITY_TOLERANCE, Progress

if TYPE_CHECKING:
    import pandas as pd

CONFIDENCE = 0.95
NO_PLAN_GAP = 1.0  # no plan's gap reaches it, so failing never helps


def mean_difference(differences: pd.Series) -> dict[str, float]:
    """The mean of paired differences, and Student's interval for it. One pair has none."""
    from scipy.stats import t

    mean, count = differences.mean(), len(differences)
    half = t.ppf((1 + CONFIDENCE) / 2, count - 1) * differences.sem() if count > 1 else math.nan
    return {"difference": mean, "low": mean - half, "high": mean + half}


def signed_rank_test(gaps: pd.Series, other_gaps: pd.Series) -> dict[str, Any]:
    """Wilcoxon's two-sided test, without the ties. A win is a smaller gap than the other's."""
    from scipy.stats import wilcoxon

    differences = (gaps - other_gaps).dropna()
    differences = differences.mask(differences.abs() <= OPTIMALITY_TOLERANCE, 0.0)
    decided = differences[differences != 0]
    wins = int((decided < 0).sum())
    return (
        {"wins": wins, "ties": len(differences) - len(decided), "losses": len(decided) - wins}
        | {f"gap_{name}": value for name, value in mean_difference(differences).items()}
        | {"p_value": float(wilcoxon(decided).pvalue) if len(decided) else 1.0}
    )


def gap_steps(history: Sequence[Progress], best: float | None) -> list[tuple[float, float]]:
    """From which second on a run had which gap to the best cost."""
    steps = [(0.0, NO_PLAN_GAP)]
    for point in history:
        if (gap := gap_to(point.cost, best)) is not None and gap < steps[-1][1]:
            steps.append((point.seconds, gap))
    return steps


def primal_integral(steps: Sequence[tuple[float, float]], limit: float) -> float:
    """The gap averaged over the time limit: Berthold's primal integral, divided by that limit."""
    ends = [*(seconds for seconds, _ in steps[1:]), limit]
    spans = zip(steps, ends, strict=True)
    return sum(gap * (min(end, limit) - min(start, limit)) for (start, gap), end in spans) / limit


def summary_by_value(
    trials: Sequence[Trial], axes: Sequence[Sequence[str]], name: str
) -> pd.DataFrame:
    """A row for each value on the axis of `name`, within each choice of the rest and the method.

    A mean over other instances at each value would show a change that is not there. So only those
    count that have a plan at every value at which any has.
    """
    import pandas as pd

    (own,) = (list(axis) for axis in axes if name in axis)
    others = [other for axis in axes for other in axis if other not in own] + ["method"]
    rows = []
    runs = pd.DataFrame(
        {label: show_value(trial.labels[label]) for label in ("instance", *others, *own)}
        | {"cost": trial.plan.cost if trial.plan and trial.plan.found else math.nan}
        for trial in trials
    )
    for choice, group in runs.groupby(others, sort=False):
        costs = {
            point: at.groupby("instance")["cost"].mean()  # over the seeds
            for point, at in group.groupby(own, sort=False)
        }
        common = pd.concat(costs.values(), axis=1, ignore_index=True)
        common = common.dropna(axis=1, how="all").dropna().index
        before = pd.Series(dtype=float)
        for point, every in costs.items():
            cost = every[common].dropna()
            rows.append(
                dict(zip([*others, *own], [*choice, *point], strict=True))
                | {"instances": len(cost), "no_plan": int(every.isna().sum())}
                | {"mean": cost.mean(), "worst": cost.max()}
                | mean_difference((cost - before).dropna())
            )
            before = cost
    return pd.DataFrame(rows)
