"""The paper's GASA, generation by generation."""

import math
from dataclasses import replace

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from cocharge.reports.figures import house_style, new_figure, save_figure
from cocharge.reports.site_map import MOST_LABELS, label
from cocharge.reports.style import GREY, INK, QUEUE, ROUTE_COLOURS
from cocharge.solving.compiling import GASA
from cocharge.solving.methods import Settings, checked_settings
from cocharge.solving.options import RunOptions
from cocharge.solving.solve import require_instance, solve
from cocharge.teaching.running import checked_seconds, within
from heuristics.paper.steps import Generation, solve_gasa_paper
from instances.errors import InputError
from instances.instance import Instance
from instances.plan import Plan
from instances.plan.text import gap_text
from instances.saving import PathLike
from instances.solving.problem import Problem

_MOBILE, _HOT, _PROVED = ROUTE_COLOURS[:3]


def plot_generations(
    instance: Instance,
    *,
    generations: int = 20,
    seed: int = 0,
    settings: Settings = None,
    time_limit: float | None = None,
    path: PathLike | None = None,
) -> Figure:
    """Draw the costs, chromosomes and temperature of `gasa-paper`, against the optimum.

    `settings` are its `PaperSettings`. It has half of the time, and the proof has the rest.
    """
    require_instance(instance)
    seconds, problem = checked_seconds(time_limit) / 2, Problem(instance)
    history = watched(problem, generations, seed, settings, seconds)
    best = solve(instance, time_limit=seconds)
    unit = problem.currency.unit
    costs = [unit * np.sort(generation.costs) for generation in history]
    fittest = np.array([each[0] for each in costs])
    with house_style():
        heights = 2.5, np.clip(0.14 * len(history[0].sevs), 0.9, 5), 0.8
        figure = new_figure(10, 1.5 + sum(heights), instance.title, _summary(fittest, seed, best))
        top, middle, bottom = figure.subplots(3, sharex=True, height_ratios=heights)
        across = np.concatenate([k + _offsets(len(each)) for k, each in enumerate(costs)])
        top.scatter(across, np.concatenate(costs), s=7, c=GREY, lw=0, label="an individual")
        top.step(range(len(costs)), fittest, where="mid", color=INK, label="the fittest")
        if best.lower_bound is not None:
            name = "proved optimum" if best.status == "optimal" else "proved bound"
            top.axhline(best.lower_bound, color=_PROVED, linestyle="--", label=name)
        top.set_ylabel("cost Y: lower is fitter")
        _draw_chromosomes(middle, history, problem, best)
        bottom.plot([unit * generation.temperature for generation in history], ".-", color=_HOT)
        bottom.set(ylabel="temperature", ylim=(0, None), xlim=(-0.5, len(history) + 0.1))
        bottom.set_xlabel("generation: a column for each chromosome, with the fittest on the left")
        bottom.set_xticks(range(0, len(history), 1 + len(history) // 25))
        genes = [Patch(color=_MOBILE, label="gene: by MCV"), Patch(color=QUEUE, label="not by MCV")]
        handles = [*top.get_legend_handles_labels()[0], *genes]
        figure.legend(handles=handles, loc="outside lower center", ncols=5)
    return save_figure(figure, path)


def watched(
    problem: Problem, generations: int, seed: int, settings: Settings, seconds: float
) -> list[Generation]:
    """The first population and each one after it, as `solve` has them with that seed."""
    options = RunOptions(iterations=generations, seed=seed)
    settings = checked_settings("gasa-paper", settings)
    history: list[Generation] = []
    within(math.inf, lambda _: GASA.compile())
    within(
        seconds,
        lambda run: solve_gasa_paper(
            problem,
            replace(run, seed=seed, iterations=options.iterations),
            settings,
            history.append,
        ),
    )
    if not any(math.isfinite(min(generation.costs)) for generation in history):
        raise InputError("there is nothing to draw: GASA had no choice to make, or found no plan")
    return history


def _summary(fittest: np.ndarray, seed: int, best: Plan) -> str:
    first = int(np.argmin(fittest.round(6)))
    text = (
        f"gasa-paper, seed {seed}: its fittest costs {fittest[first]:.2f}, from generation {first}"
    )
    if not best.lower_bound:
        return text
    name = "optimum" if best.status == "optimal" else "bound"
    gap = gap_text(1 - best.lower_bound / fittest[first])
    return f"{text}, a gap of {gap} to the {name}, {best.lower_bound:.2f}"


def _offsets(count: int) -> np.ndarray:
    """Where each of a generation's individuals stands."""
    return 0.88 * ((np.arange(count) + 0.5) / count - 0.5)


def _draw_chromosomes(axes: Axes, history: list[Generation], problem: Problem, best: Plan) -> None:
    ids = [problem.sevs[k].id for k in history[0].sevs]
    blocks = [
        (number - 0.44, number + 0.44, np.array(each.genes)[np.argsort(each.costs, kind="stable")])
        for number, each in enumerate(history)
    ]
    if best.status == "optimal":
        modes, end = best.modes, len(history)
        blocks.append((end - 0.25, end + 0.1, np.array([[modes[sev] == "mobile" for sev in ids]])))
        axes.text(
            1.005, 0.5, "the optimum's genes", color=_PROVED, rotation=-90, va="center",
            transform=axes.transAxes,
        )  # fmt: skip
    for left, right, genes in blocks if ids else ():
        axes.imshow(
            genes.T, cmap=ListedColormap([QUEUE, _MOBILE]), vmin=0, vmax=1, aspect="auto",
            interpolation="nearest", extent=(left, right, len(ids) - 0.5, -0.5),
        )  # fmt: skip
    names = list(map(label, ids))
    shown = names if len(names) <= MOST_LABELS else []
    axes.set_yticks(range(len(shown)), shown, size=7)
    axes.set_ylabel("a gene for each SEV" if names else "no genes")
