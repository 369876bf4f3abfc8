"""Solutions of LP relaxations on the map, with each arc as thick as its flow."""

import math
from collections import defaultdict
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Wedge
from matplotlib.transforms import ScaledTranslation
from scipy.sparse.csgraph import connected_components

from cocharge.reports.figures import house_style, new_figure, save_figure
from cocharge.reports.site_map import BACKING, SiteMap, key
from cocharge.reports.style import GREY, INK, ROUTE_COLOURS
from cocharge.solving.solve import require_instance
from cocharge.teaching.modelling import build_model
from cocharge.teaching.pictures.arrows import draw_arc
from cocharge.teaching.program import Program, name_of
from cocharge.teaching.running import best_plan, checked_seconds, route_lp, within
from formulation.arcs.constraints import Model
from formulation.arcs.data import routing_blocks
from formulation.solvers.objective import objective_of
from instances.instance import Instance
from instances.plan import Plan
from instances.plan.text import gap_text
from instances.saving import PathLike
from instances.solving.problem import Problem

Step = tuple[int, int]  # between places, by their numbers in the instance

_ON_ROUTE, _ON_CYCLE = ROUTE_COLOURS[:2]
_LEAST_FLOW = 0.005
_FULL_WIDTH = 4.5  # points, for a whole MCV
_MOST_NUMBERED = 24  # arcs that have their flow written on them


@dataclass
class Relaxation:
    """A copy counts as its recharge point. `bound` is None where the LP was not solved in time."""

    name: str
    bound: float | None
    mcvs: float = 0.0
    flows: dict[Step, float] = field(default_factory=lambda: defaultdict(float))
    cyclic: set[Step] = field(default_factory=set)  # on a subtour: a cycle of SEVs and copies


def plot_relaxation(
    source: Instance | Model, *, time_limit: float | None = None, path: PathLike | None = None
) -> Figure:
    """Draw the solutions of three LPs: the paper's model, the strengthened one, and the route LP.

    Given a model from `build_model`, changed or not, draw its own LP relaxation alone.
    """
    seconds = checked_seconds(time_limit) / 4
    if not isinstance(source, Instance) and hasattr(source, "fixed_modes"):
        instance, best = source.built_from.problem.instance, Plan(status="unknown")
        panels = [arc_relaxation("this model", source, 4 * seconds)]
    else:
        require_instance(instance := source)
        panels = [
            arc_relaxation("the paper's model", build_model(instance, strengthen=False), seconds),
            arc_relaxation("strengthened", build_model(instance), seconds),
            route_relaxation(Problem(instance), seconds),
        ]
        best = best_plan(instance, seconds)
    subtitle = "LP relaxation: each arc is as thick as its flow, and near places are drawn apart"
    if best.found:
        claim = "The optimum" if best.status == "optimal" else "The best plan found"
        subtitle += f". {claim} costs {best.cost:.2f} (MCVs: {len(best.routes)})"
    sites = SiteMap(instance, ring=70, apart=115)
    with house_style():
        width = 7.5 if len(panels) == 1 else 13
        side = width / len(panels) * np.clip(sites.canvas.height / sites.canvas.width, 0.6, 1)
        figure = new_figure(width, 1.75 + side, instance.title, subtitle)
        for axes, lp in zip(figure.subplots(1, len(panels), squeeze=False)[0], panels, strict=True):
            keys = sites.frame(axes)
            axes.set_title(_heading(lp, best), size=10, loc="left")
            _draw_flows(axes, sites, lp)
            _draw_shares(axes, sites, lp)
        keys += [
            key("SEV: its share by MCV", "o", _ON_ROUTE, fillstyle="left", mec=INK),
            key("one whole MCV", colour=_ON_ROUTE, linewidth=_FULL_WIDTH),
            key("on a subtour", colour=_ON_CYCLE, linewidth=2.5),
        ]
        figure.legend(handles=keys, loc="outside lower center", ncols=3 if width < 10 else 6)
    return save_figure(figure, path)


def arc_relaxation(name: str, model: Model, seconds: float) -> Relaxation:
    values, bound = within(seconds, Program(model).relaxed) or (None, -math.inf)
    if values is None or not math.isfinite(bound):
        return Relaxation(name, None if bound == -math.inf else bound)
    bound *= 1 if objective_of(model).is_minimizing() else -1
    lp, problem = Relaxation(name, bound, values[name_of(model.mcvs)]), model.built_from.problem
    for block, net in routing_blocks(model):
        number = {name: k for k, name in enumerate(net.nodes)}
        place = [
            int(problem.location_place[n.location] if n.sev is None else problem.place[n.sev])
            for n in net.nodes.values()
        ]
        flows = np.zeros((len(place), len(place)))
        for (i, j), variable in block.drive.items():
            flows[number[i], number[j]] = values[name_of(variable)]
        # The depot is two nodes, so no cycle passes through it.
        part = connected_components(flows > _LEAST_FLOW, connection="strong")[1]
        for i, j in np.argwhere(flows > 1e-9):
            lp.flows[place[i], place[j]] += flows[i, j]
            if part[i] == part[j]:
                lp.cyclic.add((place[i], place[j]))
    return lp


def route_relaxation(problem: Problem, seconds: float) -> Relaxation:
    """Its routes are orders of SEVs, so their recharges do not show."""
    bound, solution = route_lp(problem, seconds)
    lp = Relaxation("routes, drawn without recharges", bound)
    if solution is not None:
        lp.mcvs = float(solution.flow.sum())
        for (kind, order), flow in zip(solution.routes.keys, solution.flow, strict=True):
            home = int(problem.location_place[problem.types[kind].depot])
            places = problem.place[list(order)].tolist()
            for step in zip([home, *places], [*places, home], strict=True):
                lp.flows[step] += flow
    return lp


def _heading(lp: Relaxation, best: Plan) -> str:
    if lp.bound is None or lp.bound == math.inf:
        return f"{lp.name}\n{'not solved in time' if lp.bound is None else 'infeasible'}"
    gap = f" ({gap_text(1 - lp.bound / best.cost)} below)" if best.found and best.cost else ""
    return f"{lp.name}\nbound {lp.bound:.2f}{gap}, MCVs: {lp.mcvs + 0.0:.2f}"


def _draw_flows(axes: Axes, sites: SiteMap, lp: Relaxation) -> None:
    drawn = {step: flow for step, flow in lp.flows.items() if flow > _LEAST_FLOW}
    taken = list(sites.at[sites.sevs])
    for step, flow in drawn.items():
        tail, head = sites.at[list(step)]
        colour = _ON_CYCLE if step in lp.cyclic else _ON_ROUTE
        (dx, dy), width = head - tail, max(0.3, _FULL_WIDTH * flow)
        bend = 0.14 if (length := math.hypot(dx, dy)) > 200 else 0.25
        draw_arc(axes, tail, head, bend, width, color=colour, alpha=0.8, zorder=2)
        if len(drawn) <= _MOST_NUMBERED and length > 145 and abs(flow - 1) > _LEAST_FLOW:
            # Its number goes as near to the middle of the curve as the other numbers allow.
            t = np.array([[0.5], [0.4], [0.6], [0.3], [0.7]])
            curve = tail + t * (head - tail) + 2 * t * (1 - t) * bend * np.array([-dy, dx])
            room = np.linalg.norm(curve[:, None] - np.array(taken), axis=2).min(axis=1)
            x, y = curve[np.argmax(np.minimum(room, 60))]
            taken.append(np.array([x, y]))
            axes.text(x, y, f"{flow:.2f}", size=7, c=colour, ha="center", va="center", bbox=BACKING)


def _draw_shares(axes: Axes, sites: SiteMap, lp: Relaxation) -> None:
    """Each SEV is a pie, whose white part is transferred or skipped."""
    served: dict[int, float] = defaultdict(float)
    for (tail, _), flow in lp.flows.items():
        served[tail] += flow
    inches = 0.03 if sites.is_crowded else 0.075
    to_screen: Any = axes.transData
    for place in sites.sevs:
        x, y = sites.at[place]
        at = axes.figure.dpi_scale_trans + ScaledTranslation(x, y, to_screen)
        for share, fill in ((1.0, "white"), (min(1.0, served[place]), _ON_ROUTE)):
            if share > _LEAST_FLOW:
                edge = GREY if fill == "white" else "none"
                pie = Wedge((0, 0), inches, 90, 90 + 360 * share, fc=fill, ec=edge, zorder=5)
                pie.set_transform(at)
                axes.add_artist(pie)
    sites.name_sevs(axes)
