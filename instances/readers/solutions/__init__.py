"""Solutions from other programs, which may give no more than the order of visits."""

from typing import Any

from instances.instance import Instance
from instances.plan import Plan
from instances.readers.messages import naming, raise_any
from instances.readers.native.plans import plan_from_content
from instances.readers.solutions.json_routes import is_order_only, read_json_routes
from instances.readers.solutions.route_tables import is_route_table, is_stop_list, read_route_table
from instances.readers.solutions.sol_files import is_sol, read_sol
from instances.readers.solutions.visit_order import VisitOrder
from instances.readers.tables.sources import as_book, choose_sheet, open_content, source_name


def read_solution(
    instance: Instance, source: Any, encoding: str | None = None
) -> Plan | VisitOrder:
    """A plan if the source has a timetable in our format, and otherwise the order of its visits."""
    name, order = source_name(source, "solution"), VisitOrder(instance)
    with naming(name):
        content = open_content(source, name, encoding)
        if is_order_only(content):
            read_json_routes(content, order)
        elif isinstance(content, dict):
            return plan_from_content(content)
        elif isinstance(content, str) and is_sol(content) and not is_stop_list(content):
            if (no_plan := read_sol(content, order)) is not None:
                return no_plan
        else:
            grid = choose_sheet(as_book(content, name), is_route_table, "routes")
            with naming(grid.source):
                read_route_table(grid, order)
        raise_any(order.faults)
    return order
