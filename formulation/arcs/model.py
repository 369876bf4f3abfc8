"""The Pyomo model of Luo, Ye and Jia (2023): its sets, variables and objective.

The upper level chooses `mobile` and `mcvs`; the lower level chooses the rest. Its objective Z (9)
differs from the upper level's Y (8) only by terms that the upper choice fixes. So minimising Y
with that choice free solves the bi-level problem, and with it fixed, solves the lower level.

The routes' sets, variables and constraints sit on the model itself. Where an instance lists MCV
types, each type has them on a block of its own.
"""

from collections.abc import Callable
from typing import Any

import pyomo.environ as pyo

from formulation.arcs import constraints, real_fleets
from formulation.arcs.constraints import Model
from formulation.arcs.data import ModelData, routing_blocks
from formulation.arcs.formulas import formula
from formulation.arcs.network import Network
from formulation.arcs.strengthening import add_strengthening
from formulation.arcs.transfers import Transfers


def build_model(data: ModelData, checkpoint: Callable[[], None] = lambda: None) -> Model:
    """`checkpoint` is called now and then, and may raise."""
    model = pyo.ConcreteModel(name="cocharge")
    model.built_from, model.fixed_mcvs = data, data.mcvs

    def add_to_routes(*parts: Callable[[Model, Network], None]) -> None:
        for block, net in routing_blocks(model):
            block.network = net
            for add in parts:
                checkpoint()
                add(block, net)

    add_choices(model, data.transfers)
    if data.has_types:
        real_fleets.add_mcv_types(model, data.networks)
    add_to_routes(add_sets, add_variables, constraints.add_upper_level)
    constraints.add_coverage(model, data.transfers)
    add_to_routes(*constraints.FAMILIES, *real_fleets.FAMILIES)
    skipping = real_fleets.add_skipping(model, data.transfers)
    queueing = real_fleets.add_plugs(model, data.transfers)
    add_objective(model, data.transfers, skipping, queueing)

    if data.mcvs is not None:
        model.given_fleet = pyo.Constraint(expr=model.mcvs == data.mcvs)
    if data.strengthen:
        add_strengthening(model, checkpoint)
    left_out = {name for number in data.without for name in formula(number).families}
    for family in model.component_objects(pyo.Constraint):
        _show_docstring(family)
        if family.local_name in left_out:
            family.deactivate()
    return model


def _show_docstring(family: Any) -> None:
    """Pyomo drops a rule's docstring. As the component's `doc`, it appears in `pprint`."""
    if (rule := getattr(family.rule, "_fcn", None)) is not None:
        family.doc = rule.__doc__


def add_choices(model: Model, transfers: Transfers) -> None:
    """The upper level's variables, and the transfers."""
    problem, rules = transfers.problem, transfers.rules

    def open_modes(m: Model, k: str) -> tuple[int, int]:
        """The scheme, or the SEV's own mode, may leave it no choice."""
        sev = problem.number[k]
        wants_mcv = (problem.sevs[sev].mode or rules.scheme) == "mobile"
        wants_mcv &= not problem.is_under_way[sev]
        return int(wants_mcv and k not in transfers.skip_cost), int(problem.may_route[sev])

    model.sevs = pyo.Set(dimen=1, initialize=transfers.sevs, doc="K")
    model.transfers = pyo.Set(dimen=2, initialize=list(transfers.cost), doc="those of (14), (15)")

    model.mobile = pyo.Var(model.sevs, domain=pyo.Binary, bounds=open_modes, doc="k's mode")
    model.mcvs = pyo.Var(domain=pyo.NonNegativeIntegers, bounds=(0, rules.max_mcvs), doc="f_m")
    model.transfer = pyo.Var(model.transfers, domain=pyo.Binary, doc="x^s: k goes to station f")


def add_sets(model: Model, net: Network) -> None:
    def arcs_from(kind: str) -> pyo.Set:
        return pyo.Set(dimen=2, initialize=[a for a in net.arcs if net.nodes[a[0]].kind == kind])

    model.nodes = pyo.Set(dimen=1, initialize=list(net.nodes), doc="V' with the depot as 0 and N")
    model.copies = pyo.Set(dimen=1, initialize=net.copies, doc="F', copies of recharge points")
    model.first_stops = pyo.Set(dimen=1, initialize=net.successors[net.depart])
    model.arcs = pyo.Set(dimen=2, initialize=net.arcs)
    model.arcs_from_sevs = arcs_from("sev")
    model.arcs_from_copies = arcs_from("copy")
    model.parallel_arcs = pyo.Set(dimen=2, initialize=net.parallel_arcs, doc="those of (23)")


def add_variables(model: Model, net: Network) -> None:
    full = net.capacity

    def time_window(m: Model, i: str) -> tuple[float, float]:
        """(12) e_i ≤ τ_i ≤ l_i. With soft windows, an SEV's upper limit is the horizon."""
        return net.window[i]

    model.drive = pyo.Var(model.arcs, domain=pyo.Binary, doc="x^m: an MCV goes from i to j")
    model.start = pyo.Var(model.nodes, bounds=time_window, doc="τ (12): when the visit starts")
    model.late = pyo.Var(model.sevs, domain=pyo.NonNegativeReals, doc="minutes past l_k")
    model.level = pyo.Var(model.nodes, bounds=(0, full), doc="y: the MCV's kWh on arrival")
    model.load_kwh = pyo.Var(model.first_stops, bounds=(0, full), doc="Y_0, by first stop")
    model.recharge_kwh = pyo.Var(model.copies, bounds=(0, full), doc="Y − y: kWh taken on")
    model.parallel = pyo.Var(model.parallel_arcs, domain=pyo.Binary, doc="R: j overlaps i")
    model.place = pyo.Var(model.sevs, bounds=(1, None), doc="Φ: position in a parallel group")


def add_objective(m: Model, transfers: Transfers, skipping: Any, queueing: Any) -> None:
    fee, blocks = transfers.rules.transfer_cost, routing_blocks(m)
    routes = sum(routing_cost(block, net) for block, net in blocks)
    moves = sum((cost - fee) * m.transfer[pair] for pair, cost in transfers.cost.items())  # (5)–(7)
    mcvs = sum(net.type.cost * block.mcvs for block, net in blocks)  # (1)
    upper_choice = mcvs + fee * sum(m.transfer.values()) + skipping

    m.lower_level_cost = pyo.Expression(expr=routes + moves + queueing, doc="Z (9)")
    m.cost = pyo.Objective(expr=m.lower_level_cost + upper_choice, doc="Y (8)")


def routing_cost(m: Model, net: Network) -> Any:
    rules = net.rules
    early_min = sum(net.early_min(i, j) * m.drive[i, j] for i, j in m.arcs)
    penalties = (  # (2)
        rules.early_cost_per_h / 60 * early_min + rules.late_cost_per_h / 60 * sum(m.late.values())
    )
    energy = (  # (3), at the price of the place where it is bought
        rules.depot_price * sum(m.load_kwh.values())
        + sum(net.price(i) * m.recharge_kwh[i] for i in m.copies)
    )
    distance = net.type.cost_per_km * sum(net.km(i, j) * m.drive[i, j] for i, j in m.arcs)
    return energy + distance + penalties
