"""The virtual nodes and their arcs, with a plan's routes through them."""

from collections import defaultdict
from itertools import groupby, pairwise

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from cocharge.reports.figures import house_style, new_figure, save_figure
from cocharge.reports.site_map import BACKING, key, label
from cocharge.reports.style import FAINT, GREY, INK, WAIT, route_colour
from cocharge.teaching.modelling import build_model
from cocharge.teaching.pictures.arrows import draw_arc
from formulation.arcs.data import routing_blocks
from formulation.arcs.network import Network
from formulation.solvers.admission import plan_values
from instances.checker import check
from instances.distances import Floats
from instances.errors import InputError, suggestion
from instances.instance import Instance
from instances.plan import Plan, Recharge, Stop
from instances.saving import PathLike

MOST_SEVS, MOST_ARCS = 20, 2500
_Routes = dict[int, list[tuple[str, Stop]]]  # by MCV, its nodes with their stops


def plot_network(
    instance: Instance,
    plan: Plan | None = None,
    *,
    mcv_type: str | None = None,
    path: PathLike | None = None,
) -> Figure:
    """Draw the model's virtual nodes and arcs, and a valid plan's way through them.

    The SEVs stand in a row. Copies of recharge points on the way out to an SEV are above it, and
    those on the way on are below. Each MCV type has its own network; the default is the first.
    """
    if plan is not None and not (verdict := check(instance, plan)).ok:
        raise InputError(map(str, verdict.violations), "the plan")
    net, routes = _network_and_routes(instance, plan, mcv_type)
    at = _positions(net, routes)
    low, high = min(y for _, y in at.values()) - 0.6, max(y for _, y in at.values()) + 0.6
    low, high = min(low, -1.1), max(high, 1.1)
    subtitle = f"{len(net.nodes)} virtual nodes, of which {len(net.copies)} are copies, and "
    subtitle += f"{len(net.arcs):,} arcs" + (f", for {net.type.id}" if net.type.id else "")
    with house_style():
        width = np.clip(1.2 * (len(net.sevs) + 2), 9.6, 27)
        figure = new_figure(width, 1.1 + (high - low), instance.title, subtitle)
        axes = figure.subplots()
        axes.set(xlim=(-1.5, len(net.sevs) + 0.5), ylim=(low, high))
        axes.set_axis_off()
        faint = np.clip(8 / np.sqrt(len(net.arcs) + 1), 0.2, 0.8)
        for i, j in net.arcs:
            _draw_step(axes, at[i], at[j], 0.5, color=FAINT, alpha=faint, zorder=1)
        keys = [key("depot", "s"), key("SEV", "o", mfc="white"), key("arc", colour=FAINT)]
        keys[2:2] = [key("copy", "^", mfc="white")] if net.copies else []
        for mcv, route in routes.items():
            for (i, _), (j, _) in pairwise(route):
                _draw_step(axes, at[i], at[j], 2.2, color=route_colour(mcv), zorder=3)
            keys.append(key(f"MCV {mcv}", colour=route_colour(mcv), linewidth=2.2))
        _draw_nodes(axes, net, at, routes, plan)
        handles = [*keys, *_draw_groups(axes, at, routes)]
        figure.legend(handles=handles, loc="outside lower center", ncols=8)
    return save_figure(figure, path)


def _network_and_routes(
    instance: Instance, plan: Plan | None, mcv_type: str | None
) -> tuple[Network, _Routes]:
    too_large = "too many to draw; choose some SEVs with with_sevs(), or fewer recharge points"
    if isinstance(instance, Instance) and len(instance.planned) > MOST_SEVS:
        raise InputError(f"{len(instance.planned)} SEVs are {too_large}")
    visits = [visit for route in (plan.routes if plan else ()) for visit in route.visits]
    recharges = any(isinstance(visit, Recharge) for visit in visits)
    model = build_model(instance, strengthen=False, keep_copies=recharges)
    networks = {net.type.id: net for _, net in routing_blocks(model)}
    if mcv_type is not None and mcv_type not in networks:
        hint = suggestion(str(mcv_type), [name for name in networks if name])
        raise InputError(f"mcv_type: unknown MCV type {mcv_type!r}; {hint}")
    net = networks[mcv_type or next(iter(networks))]
    if len(net.arcs) > MOST_ARCS:
        raise InputError(f"{len(net.arcs):,} arcs are {too_large}")
    if plan is None:
        return net, {}
    if not (values := plan_values(model, plan)):
        raise InputError("it takes a step that the model leaves out as useless", "the plan")
    ones = {id(variable) for variable, value in values if value}
    block = next(block for block, each in routing_blocks(model) if each is net)
    driven = [arc for arc, variable in block.drive.items() if id(variable) in ones]
    onward, backward = dict(driven), {j: i for i, j in driven}
    routes = {}
    for mcv, rows in groupby(check(instance, plan).stops, key=lambda stop: stop.mcv):
        if (stops := list(rows))[0].type == net.type.id and plan.routes[mcv - 1].sevs:
            nodes = [plan.routes[mcv - 1].sevs[0]]
            while nodes[0] != net.depart:
                nodes.insert(0, backward[nodes[0]])
            while nodes[-1] != net.end:
                nodes.append(onward[nodes[-1]])
            routes[mcv] = list(zip(nodes, stops, strict=True))
    return net, routes


def _positions(net: Network, routes: _Routes) -> dict[str, Floats]:
    """SEVs go in the order of the routes, so that each route reads from left to right."""
    routed = [name for route in routes.values() for name, _ in route if name in net.sevs]
    order = dict.fromkeys([*routed, *sorted(net.sevs, key=net.window.__getitem__)])
    at = {name: (x - 1.0, 0.0) for x, name in enumerate([net.depart, *order, net.end])}
    stacked: dict[tuple[int, int], int] = defaultdict(int)
    for name in net.copies:
        node = net.nodes[name]
        side, sev = (1, node.before) if node.before is not None else (-1, node.after or 0)
        at[name] = at[net.sevs[sev]][0] - 0.5 * side, side * (1.35 + 0.62 * stacked[side, sev])
        stacked[side, sev] += 1
    return {name: np.array(point, float) for name, point in at.items()}


def _draw_step(axes: Axes, tail: Floats, head: Floats, width: float, **look: object) -> None:
    """An arc that would run through other nodes goes round them."""
    across, up = np.abs(head - tail)
    is_straight = (across > 0 and up > 0) or (head - tail).tolist() == [1, 0]
    bend = 0.0 if is_straight else -min(0.35, 1.5 / (across + up))
    draw_arc(axes, tail, head, bend, width, shrinkA=11, shrinkB=12, **look)


def _draw_nodes(
    axes: Axes, net: Network, at: dict[str, Floats], routes: _Routes, plan: Plan | None
) -> None:
    stops = {name: stop for route in routes.values() for name, stop in route}
    modes = plan.modes if plan else {}
    for name, node in net.nodes.items():
        (x, y), stop = at[name], stops.get(name)
        shape = {"sev": "o", "copy": "^"}.get(node.kind, "s")
        fill = INK if shape == "s" else route_colour(stop.mcv) if stop else "white"
        axes.scatter(x, y, s=170 if shape == "^" else 420, marker=shape, c=fill, ec=INK, zorder=4)
        inner = {"depart": "0", "return": "N", "sev": name}.get(node.kind, "")
        lines = [] if len(inner) in (1, 2, 3) and shape == "o" else [label(name, 22)]
        if len(inner) <= 3:
            colour = INK if fill == "white" else "white"
            axes.text(x, y, label(inner), ha="center", va="center_baseline", c=colour, zorder=5)
        if stop and shape != "s":
            lines.append(f"τ = {stop.start:.0f}")
            lines[-1] += f", Φ = {stop.place}" if stop.place else f", +{stop.kwh:.0f} kWh"
        elif node.kind == "sev" and plan:
            lines.append(
                {"fixed": "transferred", "mobile": "other type"}.get(modes[name], "skipped")
            )
        axes.annotate(
            "\n".join(lines), (x, y), xytext=(0, 11 if y > 0 else -11 if y else 18), size=8,
            textcoords="offset points", ha="center", va="bottom" if y >= 0 else "top",
            color=INK if stop else GREY, bbox=BACKING if lines else None, zorder=5,
        )  # fmt: skip


def _draw_groups(axes: Axes, at: dict[str, Floats], routes: _Routes) -> list[Patch]:
    """Returns the legend's entry, if there is a group."""
    steps = [step for route in routes.values() for step in pairwise(route)]
    joined = [(at[i][0], at[j][0]) for (i, _), (j, stop) in steps if stop.place > 1]
    for ends in joined:
        axes.plot(ends, [0, 0], color=WAIT, linewidth=30, solid_capstyle="round", zorder=2)
    return [Patch(color=WAIT, label="parallel group")] if joined else []
