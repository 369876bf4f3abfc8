"""The two levels: what each choice of the upper level costs once the lower level has answered."""

import time
from collections.abc import Iterator
from itertools import combinations

import numpy as np
from matplotlib.figure import Figure

from cocharge.reports.figures import house_style, new_figure, save_figure
from cocharge.reports.site_map import key, label
from cocharge.reports.style import ALERT, FAINT, GREY, INK, ROUTE_COLOURS
from cocharge.solving.solve import require_instance, solve
from cocharge.teaching.running import checked_seconds
from instances.errors import InputError
from instances.instance import Instance, Mode
from instances.plan import Plan
from instances.saving import PathLike
from instances.solving.problem import Problem

MOST_SEVS, MOST_CHOICES = 60, 48
_LOWER, _FEES, _MCVS = ROUTE_COLOURS[0], ROUTE_COLOURS[4], FAINT
_MODES: dict[Mode, tuple[str, str, str]] = {
    "mobile": ("by MCV", "o", _LOWER),
    "fixed": ("transferred", "D", _FEES),
    "skipped": ("skipped", "x", ALERT),
}


def plot_levels(
    instance: Instance, *, time_limit: float | None = None, path: PathLike | None = None
) -> Figure:
    """Draw Y and Z for choices of the upper level: each SEV's mode, and the number of MCVs.

    The lower level is solved for up to 48 choices: the best one, and then those that differ from
    it in the fewest modes, with as many MCVs, one more or one fewer.
    """
    require_instance(instance)
    if not 0 < (size := len(instance.planned)) <= MOST_SEVS:
        raise InputError(f"the picture needs 1 to {MOST_SEVS} SEVs to charge, not {size}")
    plans, tried = solved_choices(instance, checked_seconds(time_limit))
    subtitle = f"{tried} choices at and near the best were tried, and {len(plans)} gave a plan"
    if unproved := sum(plan.status != "optimal" for plan in plans):
        subtitle += f"; the {unproved} hatched are not proved optimal"
    x, sevs = np.arange(len(plans)), [sev.id for sev in instance.planned]
    y, z = np.array([(plan.cost, plan.lower_level_cost) for plan in plans]).T
    fleet = np.array([plan.breakdown.mcvs for plan in plans if plan.breakdown])
    with house_style():
        heights = 3.0, 0.2 * (size + 1.5)
        figure = new_figure(10, 1.3 + sum(heights), instance.title, subtitle)
        costs, choices = figure.subplots(2, sharex=True, height_ratios=heights)
        hatch = ["" if plan.status == "optimal" else "///" for plan in plans]
        handles: list[object] = [
            costs.bar(
                x, z, color=_LOWER, hatch=hatch, ec="white", label="Z, the lower level's cost"
            ),
            costs.bar(
                x, y - z - fleet, bottom=z, color=_FEES, ec="white", label="+ fees and skips"
            ),
            costs.bar(x, fleet, bottom=y - fleet, color=_MCVS, ec="white", label="+ MCVs = Y"),
        ]
        for name, values, rise in (("Y", y, 0.2), ("Z", z, 0.1)):
            k = int(np.argmin(values.round(6)))
            costs.annotate(
                f"least {name} here: {values[k]:.2f}", (k, values[k]),
                (k, (1 + rise) * y.max()), ha="left" if k < 0.7 * len(x) else "right",
                arrowprops={"arrowstyle": "->", "color": INK, "relpos": (k >= 0.7 * len(x), 0)},
            )  # fmt: skip
        costs.set(ylim=(0, 1.3 * y.max() or 1), ylabel="cost")
        costs.grid(axis="y")
        modes = np.array([[plan.modes[sev] for plan in plans] for sev in sevs])
        for mode, (name, shape, colour) in _MODES.items():
            rows, columns = np.nonzero(modes == mode)
            choices.scatter(columns, rows + 1, s=26, marker=shape, c=colour)
            handles += [key(name, shape, colour, markersize=6)] if len(rows) else []
        for k, plan in enumerate(plans):
            choices.text(k, 0, str(len(plan.routes)), ha="center", va="center", size=8)
        choices.set_yticks(range(size + 1), ["MCVs", *map(label, sevs)], color=INK)
        choices.set(ylim=(size + 0.7, -0.7), xticks=[], xlim=(-0.8, len(x) - 0.2))
        choices.set_xlabel("the upper level's choice, in order of Y", color=GREY)
        figure.legend(handles=handles, loc="outside lower center", ncols=6)
    return save_figure(figure, path)


def solved_choices(instance: Instance, seconds: float) -> tuple[list[Plan], int]:
    """The plans in order of Y, and how many choices were tried."""
    deadline = time.monotonic() + seconds
    best = solve(instance, time_limit=seconds / 4)
    if not best.found:
        raise InputError(f"there is no plan to draw: {best.reason}")
    plans, tried = [best], 1
    for modes, mcvs in _choices_near(best, Problem(instance)):
        if tried == MOST_CHOICES or (left := deadline - time.monotonic()) <= 0:
            break
        share = min(left, seconds / 16)
        plan = solve(instance, modes=modes, mcvs=mcvs, time_limit=share, diagnose=False)
        plans, tried = [*plans, plan] if plan.found else plans, tried + 1
    return sorted(plans, key=lambda plan: round(plan.cost or 0.0, 6)), tried


def _choices_near(best: Plan, problem: Problem) -> Iterator[tuple[dict[str, Mode], int]]:
    other: dict[str, Mode] = {}
    for k, sev in enumerate(problem.sevs):
        allowed = problem.may_route[k], problem.may_transfer[k], problem.may_skip[k]
        modes = [mode for mode, ok in zip(_MODES, allowed, strict=True) if ok]
        if untried := [mode for mode in modes if mode != best.modes[sev.id]]:
            other[sev.id] = untried[0]
    fleet = len(best.routes)
    for count in range(len(other) + 1):
        for changed in combinations(other, count):
            choice = best.modes | {sev: other[sev] for sev in changed}
            mobile = list(choice.values()).count("mobile")
            for mcvs in range(max(fleet - 1, min(mobile, 1)), min(fleet + 1, mobile) + 1):
                if changed or mcvs != fleet:
                    yield choice, mcvs
