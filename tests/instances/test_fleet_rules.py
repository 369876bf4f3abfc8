"""The rules of real fleets in the types, the checker and the solvers' arrays."""

import copy
import json
import math
import pickle

import numpy as np
import pytest

from cocharge import InputError, Instance, Parameters, Plan, check, load, load_plan
from instances.checker import with_replay
from instances.solving.problem import NO_WAY, Problem
from instances.solving.transfers import without_idle_waits
from instances.solving.unservable import unservable
from tests import brute_force
from tests.instances.readers.roads.maps import town, town_instance
from tests.support import CASES, EXPECTED, case, case_names, on_a_line, random_fleet_instance

SOLVED = [name for name in case_names("fleet") if EXPECTED[name]["status"] == "optimal"]


def listed_plan(name):
    return load_plan(CASES / name.replace(".json", ".plan.json"))


@pytest.mark.parametrize("name", SOLVED)
def test_reference_plans_pass_at_their_listed_cost(name):
    verdict = check(case(name), listed_plan(name))
    assert verdict.violations == ()
    assert verdict.cost == pytest.approx(float(EXPECTED[name]["cost"]), abs=1e-3)


@pytest.mark.parametrize("seed", range(12))
def test_an_instance_is_saved_whole(seed, tmp_path):
    instance = random_fleet_instance(seed)
    instance.save(tmp_path / "saved.json")
    assert "Infinity" not in (tmp_path / "saved.json").read_text()
    assert load(tmp_path / "saved.json") == instance == pickle.loads(pickle.dumps(instance))
    part = instance.with_sevs(["3"])
    for point, number in instance.point_number.items():
        there, whole = part.point_number[point], instance.sev_number["3"]
        assert part.minutes(there, part.sev_number["3"]) == instance.minutes(number, whole)


INSTANCE = on_a_line(
    sevs=[
        (30, {"earliest": 40, "latest": 50, "service_min": 40}),
        (30, {"earliest": 40}),
        (20, {"earliest": 200}),
        (5, {"earliest": 2}),
        (5, {"earliest": 2}),
        (5, {"skip_cost": 7}),
    ],
    stations=[(10, {"plugs": 1})],
    target_soc=0.8,
    queue_cost_per_h=60,
    transfer_charge_min=50,
).replace(
    depots=[{"id": "north", "x": 40, "y": 0}],
    mcv_types=[
        {"id": "van", "count": 1, "depot": "north", "earliest": 30, "latest": 260}
        | {"mcv_cost": 30, "mcv_kwh_per_km": 0.5, "service_min": 5, "charge_kw": 180},
        {"id": "truck"},
    ],
)
PLAN = {
    "routes": [
        {
            "type": "van",
            "depart": 30,
            "load_kwh": 70,
            "visits": [
                {"sev": "1", "start": 40},
                {"sev": "2", "start": 45},
                {"recharge": "north", "start": 100, "kwh": 50},
                {"sev": "3", "start": 200},
            ],
        }
    ],
    "transfers": [
        {"sev": "4", "station": "F1", "start": 15},
        {"sev": "5", "station": "F1", "start": 75},
    ],
    "skipped": ["6"],
}


def edited(edit):
    plan = copy.deepcopy(PLAN)
    edit(plan, plan["routes"][0], plan["transfers"])
    return Plan(**plan)


def rules_broken(plan=None, instance=INSTANCE):
    return {violation.rule for violation in check(instance, plan or Plan(**PLAN)).violations}


def test_each_component_is_priced():
    verdict = check(INSTANCE, Plan(**PLAN))
    assert verdict.ok, verdict
    costs = verdict.breakdown
    assert (costs.mcvs, costs.depot_energy, costs.station_energy) == (30, 60, 0)
    assert (costs.queue, costs.skipped, costs.transfer_energy) == pytest.approx((8 + 68, 7, 62))
    assert costs.lower_level == pytest.approx(verdict.cost - 30 - 20 - 7)
    # The short service ends first, and the MCV leaves when the long one has.
    assert [round(stop.end, 9) for stop in verdict.stops[1:3]] == [90, 60]
    assert verdict.stops[3].arrive == pytest.approx(100)
    assert {verdict.stops[0].id, verdict.stops[-1].id} == {"north"}


def test_the_early_penalty_uses_the_service_time_on_the_routes_own_type():
    instance = on_a_line([(1, {"latest": 10}), (2, {"earliest": 100})]).replace(
        mcv_types=[{"id": "slow", "charge_kw": 60}, {"id": "fast", "service_min": 5}]
    )
    visits = [{"sev": "1", "start": 1}, {"sev": "2", "start": 100}]
    for kind, alpha in (("slow", 60), ("fast", 5)):
        plan = Plan(routes=[{"type": kind, "depart": 0, "load_kwh": 90, "visits": visits}])
        assert check(instance, plan).breakdown.early == pytest.approx(5 * (100 - 10 - alpha - 1))


@pytest.mark.parametrize(
    ("rule", "edit"),
    [
        ("shift", lambda p, r, t: r.update(depart=29.999)),
        ("shift", lambda p, r, t: r["visits"][3].update(start=225.001)),
        ("travel-time", lambda p, r, t: r["visits"][2].update(start=99.999)),
        ("type-count", lambda p, r, t: p["routes"].append(r | {"visits": []})),
        ("booking", lambda p, r, t: t[0].update(start=0)),
        ("booking", lambda p, r, t: t[0].update(start=16)),
        ("booking", lambda p, r, t: t[0].pop("start")),
        ("plugs", lambda p, r, t: t[1].update(start=60)),
        ("horizon", lambda p, r, t: t[1].update(start=255)),
        ("transfer-to-depot", lambda p, r, t: t[1].update(station="north")),
        ("skip", lambda p, r, t: p["skipped"].append(t.pop()["sev"])),
        ("served-twice", lambda p, r, t: p["skipped"].append("6")),
        ("unserved", lambda p, r, t: p.pop("skipped")),
    ],
)
def test_a_broken_plan_is_rejected_by_name(rule, edit):
    assert rules_broken(edited(edit)) == {rule}


def test_a_plug_is_free_again_as_charging_ends():
    instance = INSTANCE.with_parameters(transfer_charge_min=45)
    assert rules_broken(edited(lambda p, r, t: t[1].update(start=60)), instance) == set()


def test_a_station_with_no_plugs_takes_no_transfer_however_short():
    closed = INSTANCE.replace(stations=[INSTANCE.stations[0].replace(plugs=0)])
    assert rules_broken(instance=closed.with_parameters(transfer_charge_min=0)) == {"plugs"}


def test_a_group_lasts_until_its_longest_service_ends():
    instance = on_a_line(
        [(1, {"service_min": 50}), (1, {}), (1, {})], max_parallel=2, service_min=5
    )
    for third, broken in ((50, {"parallel-limit"}), (51, set())):
        visits = [{"sev": k + 1, "start": start} for k, start in enumerate([1, 1, third])]
        plan = Plan(routes=[{"depart": 0, "load_kwh": 124, "visits": visits}])
        assert rules_broken(plan, instance) == broken


@pytest.mark.parametrize("matrix", ["distance_km", "travel_min"])
def test_a_null_in_either_matrix_is_no_way(matrix):
    instance = on_a_line([(1, {})], mcv_kwh_per_km=0).replace(**{matrix: [[0, 1], [None, 0]]})
    assert (instance.km(1, 0), instance.minutes(1, 0), instance.km(0, 1)) == (math.inf, math.inf, 1)
    plan = Plan(routes=[{"depart": 0, "load_kwh": 40, "visits": [{"sev": "1", "start": 1}]}])
    assert rules_broken(plan, instance) == {"no-way"}
    assert "no way there from the depot and back" in unservable(instance)["1"]
    assert Problem(instance).km[1, 0] == Problem(instance).minutes[1, 0] == NO_WAY


def test_a_route_needs_a_known_type_where_there_are_several():
    with pytest.raises(InputError, match="route 1, type: is missing; choose from van, truck"):
        check(INSTANCE, edited(lambda p, r, t: r.pop("type")))
    with pytest.raises(InputError, match="unknown MCV type 'vann'; did you mean 'van'"):
        check(INSTANCE, edited(lambda p, r, t: r.update(type="vann")))
    only = INSTANCE.replace(mcv_types=INSTANCE.mcv_types[:1])
    assert rules_broken(edited(lambda p, r, t: r.pop("type")), only) == set()


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"mcv_types": [{"id": "a", "depot": "nort"}]}, "type 'a', depot: unknown.*mean 'north'"),
        ({"mcv_types": [{"id": "a"}, {"id": "a"}]}, "MCV type 'a', id: duplicate"),
        ({"mcv_types": [{"id": "a", "count": -1}]}, "MCV type 'a', count: should be at least 0"),
        ({"mcv_types": [{"id": "a", "earliest": 9, "latest": 8}]}, "shift ends before it starts"),
        ({"mcv_types": [], "depots": [{"id": "F1", "x": 0, "y": 0}]}, "a station has it too"),
        ({"mcv_types": [], "depots": [{"id": "depot", "x": 0, "y": 0}]}, "reserved"),
        ({"depots": [{"id": "north"}]}, "depot 'north': has no position"),
        ({"travel_min": [[0]]}, "travel_min: has 1 rows, but the 2 depots"),
        ({"travel_min": 1 - np.eye(9)}, "SEV '1' and SEV '2' are at one spot"),
        ({"travel_min": np.full((9, 9), np.nan)}, "got nan"),
        ({"streets": "map.osm"}, "--roads"),
    ],
)
def test_a_bad_value_is_refused_with_its_cause(changes, message):
    with pytest.raises(InputError, match=message):
        INSTANCE.replace(**changes)


def test_the_target_may_not_be_below_the_threshold():
    with pytest.raises(InputError, match="may not be below soc_threshold"):
        Parameters(target_soc=0.3)
    low = load(INSTANCE.with_parameters(soc_threshold=0.25), parameters={"target_soc": 0.3})
    assert low.parameters.target_soc == 0.3


def test_a_plan_file_has_the_new_keys_only_where_they_are_set(tmp_path):
    Plan(**PLAN).save(tmp_path / "plan.json")
    assert load_plan(tmp_path / "plan.json") == Plan(**PLAN)
    plain = listed_plan("rules/stranded.json").to_dict()
    assert "null" not in json.dumps([plain["routes"], plain["transfers"]])


def test_the_text_shows_types_queues_plugs_and_skipped_sevs():
    text = str(with_replay(INSTANCE, Plan(**PLAN), check(INSTANCE, Plan(**PLAN))))
    assert "types     van: 1 of 1, truck: 0" in text
    assert "MCV1 (van, from north): north-(1,2)-[north]-3-north" in text
    rows = [line.split() for line in text.splitlines()]
    assert ["F1", "11111111", "1", "1", "2"] in rows
    assert ["6", "7.00"] in rows
    assert next(row for row in rows if row[:1] == ["5-F1-5"])[7] == "68.0"


@pytest.mark.parametrize("seed", range(40))
def test_the_listed_bookings_hold_the_best_choice_off_the_routes(seed):
    rules = ("plugs", "skipping", "times", "nulls", "target")
    instance = random_fleet_instance(seed, sevs=4, rules=rules, scheme="cooperative")
    problem = Problem(instance)
    bookings = problem.bookings
    row, cell = bookings.starts.by_row()
    starts = bookings.starts.slot[cell]
    slots = bookings.sev[row], bookings.station[row], starts, bookings.cost_at(row, starts)
    options = [[(problem.fallback_cost[k], None)] for k in range(problem.size)]
    for sev, station, slot, cost in zip(*slots, strict=True):
        options[sev].append((cost, (station, slot)))

    best = math.inf

    def choose(sev, cost, booked):
        nonlocal best
        if cost + problem.off_route_cost[sev:].sum() >= best - 1e-9:
            return
        if sev == problem.size:
            verdict = check(instance, problem.plan((), booked))
            assert {violation.rule for violation in verdict.violations} <= {"plugs"}
            assert verdict.cost == pytest.approx(cost)
            best = cost if verdict.ok else best
            return
        for price, booking in sorted(options[sev], key=lambda option: option[0]):
            choose(sev + 1, cost + price, booked | ({sev: booking} if booking else {}))

    choose(0, 0.0, {})
    assert best == pytest.approx(brute_force.optimum(instance, mcvs=0))


@pytest.mark.parametrize("seed", range(30))
def test_an_sev_is_called_unservable_only_if_there_is_no_plan(seed):
    instance = random_fleet_instance(seed, sevs=2, stations=1, scheme="mobile", horizon_min=150)
    assert not unservable(instance) or brute_force.optimum(instance, 1) == math.inf


def test_bookings_move_up_to_the_first_free_slot():
    booked = {0: (1, 9), 1: (1, 20), 2: (1, 3), 3: (2, 7)}
    sevs = [(0, {"earliest": 15 * first}) for first in (0, 4, 2, 1)]
    moved = without_idle_waits(Problem(on_a_line(sevs, [(0, {"plugs": 1})] * 2)), booked)
    assert moved == {2: (1, 2), 0: (1, 6), 1: (1, 10), 3: (2, 1)}


def test_the_streets_go_with_a_copy_but_not_into_a_file(tmp_path):
    mapped = load(town_instance(2), roads=town(tmp_path / "town.osm"))
    assert mapped.streets is not None
    assert mapped.with_parameters(mcv_cost=1).streets is mapped.streets
    assert mapped == mapped.replace(streets=None)
    assert Instance(**mapped.model_dump()).streets is None


def test_sevs_at_one_position_share_a_location_unless_a_matrix_tells_them_apart():
    pair = on_a_line([(1, {}), (1, {})])
    alike = pair.replace(travel_min=[[0, 4, 4], [5, 0, 0], [5, 0, 0]])
    apart = pair.replace(travel_min=[[0, 4, 4], [5, 0, 0], [6, 0, 0]])
    assert Problem(alike).location.tolist() == [1, 1]
    problem = Problem(apart)
    assert problem.minutes[problem.location, 0].tolist() == [5, 6]
