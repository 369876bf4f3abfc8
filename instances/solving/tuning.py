"""Every setting that decides what the solvers do when, and how finely.

None of them has a say in whether a bound is true, only in how soon it is found. So tests may set
them to force the search down each of its ways. docs/algorithms.md has the stages as a table.
"""

from dataclasses import dataclass


@dataclass(frozen=True)
class Tuning:
    """A *share* is a part of the time limit, unless it says otherwise. n is the number of SEVs."""

    # The exact method alone, which settles most small cases before GASA has even been loaded.
    alone_up_to_sevs: int = 25
    alone_seconds: float = 1.5
    alone_share: float = 0.3
    plain_up_to_sevs: int = 15  # that are first tried as plain Python, if nothing is compiled
    plain_seconds: float = 3.0  # like the compile that it may save, this is not counted

    # GASA. A full search takes `search_seconds` × n², or its share if that is less.
    search_seconds: float = 0.001
    search_share: float = 0.3  # in `auto` it grows by n / `search_sevs`, up to `most_search_share`
    search_sevs: int = 3_000
    most_search_share: float = 0.9
    exact_search_share: float = 0.25  # in the method `exact`
    brief_up_to_sevs: int = 150  # that first get one generation, and the full search only later
    milp_start_from_sevs: int = 16  # where GASA gives the method `milp` its start
    milp_start_generations: int = 3
    largest_part: int = 1_200  # SEVs that GASA searches as one; a larger case is divided
    rough_part: int = 250  # SEVs in each part of the plan that is then offered at once

    # GASA's turns while a bound is being proved on the same thread. Each is twice the last.
    least_turn_seconds: float = 2.0  # the first steps of a proof often raise no bound
    turn_gap: float = 0.01  # with a smaller gap, a better plan is worth less than a better bound
    proving_turns: float = 2.0  # the bound gets this many times as long as GASA's next turn
    stuck_turns: float = 0.6  # or this many, if it has stopped rising

    # The bound on a grid of time, for whole cities.
    grid_from_sevs: int = 800  # with fewer, the tree proves a little more in a few seconds
    grid_share: float = 0.4  # if it should end within this, it goes before GASA's full search
    grid_first_plan_share: float = 0.03  # which GASA then gets beforehand
    grid_most_share: float = 0.75  # at which the bounds are then stopped, on a slow machine
    grid_steps: int = 2_000  # at most, in a shift; twice as many would lift a city's bound by 0.1%
    grid_least_block: int = 8  # steps to a service; with fewer, rounding leaves too little of a leg
    grid_rounds: int = 120  # of the search for prices
    one_spot_km: float = 0.0  # any more is true as well, but lets neighbours charge as a group

    # The bound by trips, for small batteries and free windows.
    trips_share: float = 0.5  # of the time that is left
    stay_sevs: int = 8  # at a spot, whose subsets are listed; a larger crowd is split into parts

    # Whether the tree can pass one of those two bounds in the time that is left.
    tree_after_grid: float = 15.0  # it needs this many times as long as the grid took
    battery_gap: float = 0.05  # unless the gap is so wide that the battery must be what binds
    many_refills: float = 2.0  # batteries for each route, past which pricing is very slow
    cubed_sevs_per_second: float = 1_000.0  # it then needs n³ over this, to pass the trips' bound

    # The tree of branch, price and cut.
    most_priced_nodes: int = 2_500  # SEVs and recharge points; each type has square matrices
    ascent_from_sevs: int = 30  # that start with a dual ascent
    slow_simplex_sevs: int = 500  # from here the first LP takes several times as long as that
    lp_tolerance: float = 0.01  # a fractional LP is solved to within this share of the gap
    battery_share: float = 0.2  # of the LP's routes, that may ignore the battery unpriced
    refills: float = 1.3  # batteries for each route of the start, from which it is priced at once
    dives: bool = True  # whether to look for better plans by diving
    fixing_gap: float = 0.3  # of one route's cost: in a wider gap, fixing rules out too few arcs
    fixing_again: float = 0.75  # of the gap at the last attempt
    enumeration_labels: int = 250_000  # for each type
    enumeration_work: int = 100_000_000  # of pricing so far, that earns as many labels again
    most_enumeration: int = 8  # times as many
    mip_routes: float = 200  # HiGHS finishes a pool this small; a larger one is cut and split
    cuts_per_round: int = 50
    triple_rounds: int = 3  # of cuts on three SEVs at a node, before larger ones are sought too
    least_gain: float = 0.04  # the share of the gap that two rounds of cuts must close
    least_enumerated_gain: float = 0.1  # the same after enumeration
    ascent_rounds: int = 150
    few_bookings: int = 3_000  # so few go into every LP; more are priced by inspection
    most_bookings: int = 3_000_000  # columns; with more, the bound leaves out the queues

    # Pricing. Its *work* counts comparisons of labels: a clock that no machine's speed changes.
    careful_from_work: float = 3e6  # a quicker exact pricing is its own best heuristic
    slow_from_work: float = 3e7  # a few tenths of a second; a slower one may leave an LP unfinished
    one_way_work: float = 4e6  # a search this short gains nothing from a backward half
    swaps_twins: bool = True  # whether to skip orders at one spot that a swap makes no dearer
    first_halfway: float = 0.5  # of the shift: where the two halves meet, until they are balanced
    idle_narrowing: float = 0.85  # of the arcs: if pruning without the battery keeps more, it rests
    most_labels: int = 3_000_000  # in one search; about 1 GB

    # A certificate is cut down to this much work of pricing: a minute or two for the verifier.
    verifying_work: float = 1.4e8

    # The last resort, where the tree ends with a gap.
    milp_up_to_sevs: int = 15

    # The MILP, and the solvers that it is handed to.
    bucket_sevs: int = 11  # fewer are proved before time buckets would repay their size
    large_battery_sevs: int = 10  # a battery that fills this many SEVs seldom runs out
    every_slot_bookings: int = 50_000  # up to so many, every slot has its variable
    allotment_columns: int = 60_000  # in the MILP that books plugs for given routes
    large_nonzeros: int = 20_000  # from here HiGHS can overrun, and so runs in a child process
    handover_seconds: float = 1.2  # for another solver, once told to stop; `solve` waits for 2 s

    # Where there is no plan, the search for a conflict and for the limit that binds.
    trial_seconds: float = 2.0  # for each trial at first, out of what is left of the time limit
