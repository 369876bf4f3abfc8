"""The data that GASA's kernels work on. Units are km, minutes and kWh.

Kernels are handed up to three tuples, which are declared last: a `Case` is the problem, a `State`
is the plan that is being changed, and a `Scratch` is working space for pricing one route. Their
arrays hold the records that are declared first.

Routes are doubly linked lists in one array of nodes, which has room for R routes. With n SEVs,
nodes 0..n-1 are the SEVs, n+r is the depot at the head of route r, and n+R+r is the depot at its
tail.
"""

from typing import Any, NamedTuple, Protocol, overload

import numpy as np
from numpy.typing import NDArray

from instances.solving.records import Int32, Struct, Structs, Word

Array = NDArray[Any]  # of numbers
Index = int | np.uint32  # an unsigned one saves the test for a negative index

NONE = -1  # no node, route, label or booking
# How well the cost of a route is known. See `pricing`.
AT_LEAST, ESTIMATED, FOUND, FINAL = range(4)
CHEAPEST, MOBILE, OFF_ROUTE = range(3)  # the last two yield only where there is no place
ROUNDING = 1e-9


class Rules(Struct):
    """The numbers that hold for a whole case."""

    horizon: float  # the length of the charging cycle
    minutes_per_kwh: float  # g, of recharging
    early_per_min: float  # p_e
    late_per_min: float  # p_l; 0 with hard windows
    depot_price: float  # of a kWh
    lowest_price: float  # of any kWh that an MCV can take on
    overflow_price: float  # the least extra cost of a kWh beyond one battery; inf if none is sold
    premium: float  # what a kWh at the dearest recharge point costs on top of those two
    dearest_mcv: float  # the highest fixed cost of any type
    missing_cost: float  # what the search charges for an SEV left unserved, or a route too few
    slot_cost: float  # of booking a plug one slot later
    booking_cost: float  # of an average booking, which is the scale of the tolls
    sevs: Int32  # n
    slots: Int32  # R, the most routes
    fewest_routes: Int32  # that a plan must have
    short_cuts: Int32  # some leg is shorter or quicker by way of a recharge point
    always_label: Int32  # no route can be priced without labels
    every_point: Int32  # try all recharge points on an arc, and not only those that lie best
    any_legs: Int32  # the legs come from a matrix, so a shorter one may be slower
    front: Int32  # how many labels are kept at each visit
    stop_labels: Int32  # how many are made at recharge points, from one label on one arc
    most_labels: Int32  # and how many for a whole route
    has_tolls: Int32  # the bookings differ in what they hold. See `bookings.update_tolls`


class Mcv(Struct):
    """One type of MCV. Its number is a route's `kind`."""

    cost: float  # β2, for each route
    cost_per_km: float  # besides the energy
    least_per_km: float  # with the energy, at the lowest price
    battery: float  # Q
    load: float  # the most kWh that it can leave with
    kwh_per_km: float  # h
    earliest: float  # the start of its shift
    latest: float  # the end
    start: Int32  # the location that it leaves from
    depot: Int32  # and the one at which it ends
    max_parallel: Int32  # H
    count: Int32  # the most routes of this type


class Leg(Struct):
    """The drive from one location to another. Where there is no way, both are enormous."""

    km: float
    minutes: float


class Node(Struct):
    """An SEV or one end of a route, and where it stands on its route."""

    earliest: float  # e, the first start
    latest: float  # l, the last start that is not late
    deadline: float  # the last start that the rules allow
    need: float  # q, in kWh
    service: float  # α, in minutes, on its route's type
    start: float  # the earliest start on its route
    end: float  # F, when this service and all before it have then ended
    soft_limit: float  # the last start that adds no lateness, here or later
    limit: float  # the last start that keeps the route feasible
    end_limit: float  # the last end that does
    net_start: float  # its start, less the time to recharge what is left on board. See `routes`
    net_limit: float  # the last `net_start` that adds no lateness and breaks no rule
    km: float  # to the next node
    minutes: float  # of that drive
    idle: float  # minutes before the next node that the early penalty charges for
    location: Int32  # its row of the legs
    spot: Int32  # equal for SEVs that can charge in parallel
    previous: Int32  # the node before it
    next: Int32  # the node after it
    route: Int32  # its slot, or NONE
    kind: Int32  # its route's type
    has_room: Int32  # the SEVs in a row at its spot leave a plug free, if sharing counts


class Sev(Struct):
    """What becomes of an SEV while it is on no route: it has a booking, or else its fallback."""

    fallback: float  # the cost of skipping it or of a transfer that needs no booking
    least: float  # the cost of its cheapest booking or fallback
    cost: float  # of its present booking or fallback
    saved_cost: float  # before the move
    shareable: float  # minutes of its service that might run alongside another's
    absence: float  # the penalty that the search adds to that cost
    cell: Int32  # where its booking starts in `State.free`, or NONE
    saved_cell: Int32  # before the move
    booking: Int32  # its row of `Case.bookings`, if it has a cell
    saved_booking: Int32  # before the move
    first_booking: Int32  # its first row of `Case.bookings`
    end_booking: Int32  # the row after its last
    required: bool  # it has no fallback, so `fallback` is `missing_cost`
    routable: bool  # an MCV may serve it
    moving: bool  # the present move has to place it


class Booking(Struct):
    """The slots that one SEV may book at one station, as cells of `Starts`. There may be none."""

    cost: float  # in its first slot
    first_moment: int  # that slot, as in `Case.moment`
    held_slots: float  # for which it holds its plug
    held_cells: Int32  # the same in cells, where `held_until` is too far
    first_cell: Int32
    last_cell: Int32
    is_driven: bool  # the drivers are limited. Only then are the rest filled in, as in `Drives`
    first_slot: Int32
    out_lead: Int32
    out_begins_by: Int32
    out_ends_by: Int32
    back_begins: Int32
    back_ends: Int32


class Route(Struct):
    """The totals of one route."""

    cost: float  # without the MCV's fixed cost; infinite if it is infeasible
    bound: float  # the cost of its relaxation
    lost: float  # minutes by which the labels' net start at its end exceeds the relaxation's
    km: float  # with no detour to recharge
    minutes: float  # of driving those km
    shared: float  # minutes that its services save by running in parallel, if sharing counts
    kwh: float  # for the SEVs and those km
    idle: float  # minutes that the early penalty charges for
    size: Int32  # SEVs
    kind: Int32  # its type
    touched: Int32  # the present move has changed it
    labelled: Int32  # it takes labels to price
    known: Int32  # how well `cost` is known: ESTIMATED, FOUND or FINAL


class Point(Struct):
    """A place where an MCV may recharge."""

    opens: float  # the first start of a recharge
    closes: float  # the last
    price: float  # of a kWh
    location: Int32  # its row of the legs
    always_open: Int32  # from 0 to the horizon


class Step(Struct):
    """One visit of the route that is being priced."""

    limit: float  # the last start from which the rest can be feasible
    net_limit: float  # likewise for `Node.net_start`
    net_gap: float  # the least by which that exceeds the visit before
    kwh_left: float  # the least needed after this visit
    cost_left: float  # the least that the rest costs, with that energy
    service: float  # α, in minutes
    node: Int32  # who is visited
    location: Int32  # and where
    run_left: Int32  # SEVs that follow at the same spot
    stops_may_help: Int32  # a later recharge stop may help, though the battery calls for none
    stops: Int32  # a bit for each point that the best relaxed label visits on the way here


class RelaxedLabel(Struct):
    """A partial route whose stops are chosen, but no amounts. See `relaxed_labels`."""

    extra: float  # the cost of its detours, its lateness and its dear energy
    start: float  # of this visit, at the earliest
    end: float  # F, when all services so far have then ended
    net_start: float  # to leave with x kWh, this visit starts no sooner than this + g x
    net_end: float  # and F is no sooner than this + g x
    most: float  # kWh that it can leave with
    cheap: float  # kWh on board that bear no premium, at the most
    parent: Int32  # the label that it extends, at the SEV before
    stops: Int32  # see `Step.stops`
    place: Int32  # Φ, while others may still join its group; else 0


class Label(Struct):
    """A partial route whose latest purchase of energy, at its *source*, is open. See `supply`."""

    time: float  # the start of this visit, if nothing is bought at the source
    end: float  # F, when all services so far have ended, likewise
    cost: float  # so far, likewise
    wait: float  # minutes of waiting since the source, which absorb time spent recharging
    end_wait: float  # minutes of recharging that do not delay `end`
    soft_slack: float  # the forward time slack: minutes of recharging that add no lateness
    hard_slack: float  # minutes of recharging that break no rule
    late_from: float  # minutes of recharging beyond which this visit itself gets later
    deficit: float  # kWh that the source must supply so far; negative while earlier energy lasts
    headroom: float  # kWh that fit in the battery at the source
    price: float  # of a kWh there
    minutes_per_kwh: float  # there; 0 for the first load
    reserve: float  # kWh that the source before, a dearer one, could still add without any delay
    reserve_price: float  # of those
    bought: float  # kWh taken at the source before, which this label settles
    borrowed: float  # and from that one's reserve
    ready: float  # `time`, with the least purchase that gets here
    done: float  # `end`, likewise
    total: float  # `cost`, likewise
    surplus: float  # useful kWh left on board, likewise
    value: float  # `total`, less the least that the surplus is worth
    undelayed: float  # the most kWh that it can leave with at no delay
    unaided: float  # with no more lateness, and without the reserve
    on_time: float  # with no more lateness
    most: float  # at all
    parent: Int32  # the label that it extends
    node: Int32  # the SEV served, or NONE at a recharge point
    point: Int32  # the last recharge point
    place: Int32  # Φ, its place in a parallel group; 0 for a source
    inherited: Int32  # the reserve is what is left of the last source's own reserve


class CachedCost(Struct):
    """A route that the labels have priced."""

    cost: float  # without the MCV's fixed cost
    net_start: float  # see `Node.net_start`; at the end of the route
    key: Word  # a hash of its type and its SEVs in order
    known: Int32  # AT_LEAST, FOUND or FINAL


class Tally(Struct):
    """The totals of a plan, and how much of each list is in use."""

    cost: float  # leaving out the SEVs that are missing
    best_cost: float  # of the best plan so far
    fleet_cost: float  # the fixed costs of the MCVs in use
    saved_fleet_cost: float  # before the move
    credit: float  # up to this `fleet_cost`, the move places SEVs as if MCVs were free
    ceiling: float  # labels that cannot end below this cost are dropped
    early: float  # the early penalty of the route that is being priced
    trust: float  # the share of what the labels last added to a route that this move expects again
    lazy_lead: float  # how much more effort lazy moves have had than the others
    tolls: float  # on what the move has booked, less those on what it has cancelled
    random: Word  # the state of the random generator
    routes: Int32  # that serve an SEV
    saved_routes: Int32  # before the move
    missing: Int32  # required SEVs with neither a route nor a booking
    best_missing: Int32  # that, plus routes short of `fewest_routes`, in the best plan
    touched: Int32  # the length of `State.touched`
    moved: Int32  # of `State.moved`
    unrouted: Int32  # of `State.unrouted`
    changed: Int32  # of `State.changed`
    labels: Int32  # of `Scratch.labels`
    empty_slot: Int32  # where to look first for an empty route
    salt: Int32  # breaks ties between places
    at_spot: Int32  # SEVs still to be placed at the spot of the one whose turn it is
    lazy: Int32  # this move leaves the labels until its end
    effort: Int32  # labels that this move has tried


class Controls(Struct):
    """The temperature, penalties and limits of an annealing. See `annealing._cool`."""

    progress: float  # from 0 to 1 over the cooling
    step: float  # the progress of one move
    hot: float  # the first temperature, in km
    cooling: float  # the logarithm of the first temperature over the last
    plain_per_km: float  # what a km truly costs
    heat_per_km: float  # what the penalty on time adds to that in the temperature, at full strength
    time_value: float  # the penalty on a minute of driving, at full strength
    strength: float  # of the penalties, from 1 to 0
    per_min: float  # the penalty on a minute of driving at present
    sharing: float  # what a minute of `Route.shared` earns, as a share of that
    hot_minutes: float  # the first temperature at the least, in minutes of `Route.shared`
    temperature: float  # at present, in money
    budget: float  # the highest `fleet_cost` allowed
    mode: Int32  # how SEVs choose between a route and none: CHEAPEST, MOBILE or OFF_ROUTE


class Legs(Protocol):
    """A square array of `Leg`."""

    @overload
    def __getitem__(self, ends: tuple[Index, Index], /) -> Leg: ...
    @overload
    def __getitem__(self, origin: int, /) -> Structs[Leg]: ...
    @overload
    def __getitem__(self, part: str | tuple[Array, Array], /) -> Array: ...


class Case(NamedTuple):
    """What never changes during a search."""

    rules: Rules
    nodes: Structs[Node]  # on no route
    sevs: Structs[Sev]  # with no booking
    mcvs: Structs[Mcv]
    service: Array  # α of each node on each type, by type
    quickest: Array  # the least of those for each node
    legs: Legs  # between locations
    least: Legs  # the same, or less where a recharge point is a short cut
    least_to: Legs  # its transpose, so that both arcs of an insertion are read along a row
    bookings: Structs[Booking]  # by SEV, the cheapest first
    capacity: Array  # the drivers or plugs that this case may use in each cell
    moment: Array  # of each cell: its slot, counted on from one station to the next
    held_until: Array  # the first cell in which the longest booking from each has left its plug
    points: Structs[Point]  # where an MCV may recharge
    nearest_points: Array  # for each location, the points by distance from it
    related: Array  # for each SEV, itself and then the others by closeness in place and time
    before: Array  # for each SEV, its likeliest predecessors
    after: Array  # and successors


class Scratch(NamedTuple):
    """Scratch space for pricing one route."""

    tally: Tally
    steps: Structs[Step]  # the caller writes the route's SEVs into `node`
    labels: Structs[Label]
    relaxed: Structs[RelaxedLabel]
    fronts: Array  # the labels kept at the last visit and at this one
    stops: Array  # the recharge points worth trying on one arc
    extended: Array  # for each of them, up to which label the others have been extended to it
    cache: Structs[CachedCost]  # routes priced before


class State(NamedTuple):
    """A plan under change. A move works on `nodes` and `routes`, and is then kept or undone."""

    tally: Tally  # shared with the scratch
    controls: Controls
    nodes: Structs[Node]
    routes: Structs[Route]
    sevs: Structs[Sev]
    saved_nodes: Structs[Node]  # the nodes as they were before the move
    saved_routes: Structs[Route]
    touched: Array  # the routes that the move has changed
    moved: Array  # the SEVs that it has to place
    order: Array  # a sort key for each of them
    places: Array  # the nodes after which one of them is tried
    unrouted: Array  # the SEVs on no route
    unrouted_at: Array  # where each SEV is in that list
    used: Array  # the routes of each type
    free: Array  # the drivers or plugs in each cell
    bookings: Structs[Booking]  # the case's, for kernels that are not handed the case
    moment: Array  # likewise
    held_until: Array  # likewise
    toll: Array  # the penalty on holding each cell; empty where all bookings are alike
    best_next: Array  # the best plan so far, as each node's successor
    best_kinds: Array  # each route's type in it
    best_cells: Array  # and each SEV's booking
    changed: Array  # the routes that differ from it
    is_changed: Array  # whether each route is among them
