"""A benchmark's results, as the tables and figures of a paper."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import combinations
from typing import TYPE_CHECKING, Any

from cocharge.studies.folder import Study
from cocharge.studies.summaries import NO_PLAN_GAP, signed_rank_test
from instances.errors import InputError, suggestion
from instances.saving import PathLike

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

_GAPS = {"bound": "gap", "best": "gap_to_best"}
_GROUPS = ("family", "sevs", "instance")


@dataclass(frozen=True, repr=False, kw_only=True)
class Benchmark(Study):
    """The result of `benchmark`. In every statistic, a run without a plan has a gap of 100%."""

    time_limit: float
    _runs: pd.DataFrame = field(compare=False)  # with each run's `steps`, from `gap_steps`

    def gaps_table(self) -> pd.DataFrame:
        """A row for each run, as in gaps.csv."""
        return self._runs.drop(columns="steps")

    def summary_table(
        self, by: str | Sequence[str] = ("family", "sevs"), against: str = "bound"
    ) -> pd.DataFrame:
        """Each instance's best, mean and worst gap over the seeds, averaged within each group.

        Args:
            by: Any of `family`, `sevs` and `instance`. With none, a competitor has one row.
            against: `bound` for gaps to the lower bound, or `best` for those to the best cost.
        """
        groups = [by] if isinstance(by, str) else list(by)
        for group in groups:
            _require("by", group, _GROUPS)
        _require("against", against, list(_GAPS))
        runs, gap = self._scored(), _GAPS[against]
        each = runs.assign(failed=runs["error"].notna()).groupby(
            [*_GROUPS, "competitor"], sort=False
        )
        instances = each.agg(
            failed=("failed", "sum"), best_gap=(gap, "min"), mean_gap=(gap, "mean"),
            worst_gap=(gap, "max"), primal_integral=("primal_integral", "mean"),
            cpu_seconds=("cpu_seconds", "mean"),
        ).reset_index()  # fmt: skip
        means = {name: (name, "mean") for name in instances.columns[-5:]}
        table = instances.groupby([*groups, "competitor"], sort=False)
        table = table.agg(instances=("instance", "size"), failed=("failed", "sum"), **means)
        return table.reset_index().sort_values(groups, kind="stable", ignore_index=True)

    def paired_test(self, one: Any = None, other: Any = None) -> pd.DataFrame:
        """Wilcoxon's signed-rank test on each instance's mean gap to the best cost.

        There is a row for `one` against `other`. Leave either out to try all in its place.
        `gap_difference` is the mean of the one's gap less the other's, with its 95% interval.
        """
        import pandas as pd

        names = list(self._runs["competitor"].unique())
        named = [name for name in (one, other) if name is not None]
        for name in named:
            _require("competitor", name, names)
        pairs = list(combinations(named or names, 2))
        if len(named) == 1:
            pairs = [(named[0], name) for name in names if name != named[0]]
        means = self._scored().groupby(["instance", "competitor"])["gap_to_best"].mean()
        gaps = means.unstack().reindex(columns=names)
        return pd.DataFrame(
            {"competitor": a, "against": b} | signed_rank_test(gaps[a], gaps[b]) for a, b in pairs
        )

    def plot_convergence(self, path: PathLike | None = None) -> Figure:
        """Each competitor's mean gap to the best cost, over time."""
        from cocharge.reports.figures import save_figure
        from cocharge.studies.charts import convergence

        return save_figure(convergence(self._each("steps"), self.time_limit), path)

    def plot_profile(self, path: PathLike | None = None) -> Figure:
        """A performance profile: the share of each competitor's runs that end within each gap."""
        from cocharge.reports.figures import save_figure
        from cocharge.studies.charts import performance_profile

        return save_figure(performance_profile(self._each("gap_to_best", math.inf)), path)

    def _scored(self, no_plan: float = NO_PLAN_GAP) -> pd.DataFrame:
        """An instance for which nobody has a plan tells no competitor from another."""
        runs = self._runs.dropna(subset="best_cost")
        return runs.fillna(dict.fromkeys(_GAPS.values(), no_plan))

    def _each(self, column: str, no_plan: float = NO_PLAN_GAP) -> dict[str, list[Any]]:
        runs = self._scored(no_plan).groupby("competitor", sort=False)[column]
        return {str(name): list(values) for name, values in runs}


def _require(option: str, name: Any, known: Sequence[Any]) -> None:
    if name not in known:
        hint = suggestion(str(name), map(str, known))
        raise InputError(f"{option}: unknown name {name!r}; {hint}")
