import json
from random import Random

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner

from cocharge import InputError, Instance, check, load, load_plan, plan_from_routes, replan, solve
from cocharge.cli import cli
from cocharge.replanning.vans import is_out, names_of
from tests.support import on_a_line, random_driven_instance, random_midshift_instance, tiered

QUICK = {"method": "gasa", "iterations": 1}
KEEP = QUICK | {"min_saving": 1}


def random_night(seed):
    draw = random_midshift_instance if seed % 3 == 2 else random_driven_instance
    for attempt in range(20):
        instance = draw(1000 * attempt + seed, sevs=7)
        plan = solve(instance, diagnose=False, **QUICK)
        if plan.routes:
            return instance, plan, Random(seed)
    raise AssertionError("no plan was drawn")


def moment(random, instance, plan):
    """Often just as something begins or ends."""
    times = [t for stop in plan.stops for t in (stop.arrive, stop.start, stop.end)]
    times += [t for trip in plan.trips for t in (trip.leave, trip.start, trip.end)]
    rules = instance.parameters
    at = random.choice([*times, rules.now_min]) + random.choice([0, 1, -1]) * 12 * random.random()
    return min(max(at, rules.now_min), rules.horizon_min)


@pytest.mark.parametrize("seed", tiered(range(110), quick=8))
def test_with_nothing_changed_the_old_plan_stands_at_its_old_cost(seed):
    instance, plan, random = random_night(seed)
    cost = replan(instance, plan, instance.parameters.now_min, **KEEP).planned_cost
    if not any(map(is_out, instance.mcv_types)):  # or an idle one's drive home is added
        assert cost == pytest.approx(plan.cost)
    had = dict(zip(names_of(instance, plan), plan.routes, strict=True))
    for _ in range(3):
        result = replan(instance, plan, moment(random, instance, plan), **KEEP)
        instance, plan = result.instance, result.plan
        assert result.kept
        assert check(instance, plan).ok
        assert not result.stranded
        assert result.cost.total == pytest.approx(cost) == result.planned_cost
        assert not result.diff.sevs
        for name, route in zip(result.names, plan.routes, strict=True):
            assert route.sevs == had[name].sevs[-len(route.sevs) :]


@pytest.mark.parametrize("seed", tiered(range(110), quick=8))
def test_after_any_events_the_plan_is_valid_and_the_next_cut_keeps_its_cost(seed):
    instance, plan, random = random_night(seed)
    now, names = moment(random, instance, plan), names_of(instance, plan)
    calm = replan(instance, plan, now, **QUICK)
    assert calm.cost.total <= calm.planned_cost + 1e-6
    cars = [s.replace(soc=random.choice([s.soc, 0.3, 1]), booked=None) for s in instance.sevs[1:]]
    events = {
        "late": {random.choice(names): 25},
        "charge": {random.choice(names): 7},
        "position": {random.choice(names): random.choice(instance.sevs).id},
        "out_of_service": [random.choice(names)],
        "closed": [random.choice(instance.stations).id],
        "cars": Instance(depot=instance.depot, sevs=[c.replace(mode=None) for c in cars]),
    }
    events = {key: value for key, value in events.items() if random.random() < 0.4}
    result = replan(instance, plan, now, diagnose=False, **events, **QUICK)
    if not result.plan.found:
        assert result.cost is None
        assert "no plan" in str(result)
        return
    rest, new = result.instance, result.plan
    assert check(rest, new).ok
    assert "night" in str(result)
    assert not {*result.names} & {*events.get("out_of_service", ())}
    if (limit := instance.parameters.max_mcvs) is not None:
        assert len({*names, *result.names}) <= limit
    again = replan(rest, new, moment(random, rest, new), **KEEP)
    assert again.planned_cost == pytest.approx(result.cost.total)
    assert again.cost.total <= result.cost.total + 1e-6


def one_van(**parameters):
    """It leaves at 0, serves s1 and s2 over 10-32 and s3 over 42-62, and is home at 82."""
    windows = (10, 10, 10), (10, 12, 17), (20, 42, 47)
    cars = [(x, {"soc": 0.2, "earliest": opens, "latest": due}) for x, opens, due in windows]
    instance = on_a_line(cars, scheme="mobile", **parameters)
    instance = instance.replace(
        sevs=[s.replace(id=f"s{k + 1}") for k, s in enumerate(instance.sevs)]
    )
    return instance, plan_from_routes(instance, [["s1", "s2", "s3"]])


@pytest.mark.parametrize(
    ("now", "late", "done", "place", "free", "kwh"),
    [
        (0, 0, (), None, 0, None),  # not yet left
        (5, 0, (), "kerb s1", 10, 126),  # on the road
        (11, 0, ("s1", "s2"), "kerb s2", 32, 46),  # in a group that has begun
        (35, 0, ("s1", "s2"), "kerb s3", 42, 44),
        (45, 25, ("s1", "s2"), "kerb s2", 57, 46),  # it has not begun s3
        (70, 0, ("s1", "s2", "s3"), "depot", 82, 0),
        (200, 0, ("s1", "s2", "s3"), "depot", 200, 0),
    ],
)
def test_a_van_starts_from_where_it_is_next_free(now, late, done, place, free, kwh):
    result = replan(*one_van(), now, late={"MCV1": late}, **KEEP)
    van = result.instance.mcv_types[0]
    assert (result.done, van.id, van.start_depot, van.earliest) == (done, "MCV1", place, free)
    assert (van.start_kwh, van.mcv_cost) == (
        (None, None) if kwh is None else (pytest.approx(kwh), 0)
    )


def test_a_delay_is_paid_for_as_lateness():
    instance, plan = one_van()
    result = replan(instance, plan, 45, late={"MCV1": 25}, **KEEP)
    assert result.cost.total == pytest.approx(plan.cost + 5 * (67 - 47))
    assert result.plan.routes[0].visits[0].start == 67


def test_a_low_van_with_no_more_cars_recharges_on_its_way_home():
    instance, _ = one_van()
    instance = instance.replace(stations=[{"id": "F", "x": 9, "y": 0}])
    plan = plan_from_routes(instance, [["s1", "s2", "s3"]])
    rented = instance.with_sevs(["s1", "s2"])
    result = replan(instance, plan, 20, cars=rented, charge={"MCV1": 0.5}, **QUICK)
    assert result.drivers["MCV1"] == [
        "no longer serves s3",
        "drives home: leaves kerb s2 at 32.0, recharges 1.5 kWh at F and is back at 42.4",
    ]
    assert result.cost.total == pytest.approx(100 + 0.5 * 128 + 1.5)
    assert replan(instance, plan, 20, cars=rented, charge={"MCV1": 0}, **QUICK).stranded == (
        "MCV1",
    )


def test_the_early_penalty_counts_across_the_cut():
    instance, plan = one_van()
    new = [*instance.sevs[:2], instance.sevs[2].replace(earliest=50, latest=60)]
    result = replan(instance, plan, 20, cars=instance.replace(sevs=new), **KEEP)
    assert result.cost.early == pytest.approx(5 * (50 - 17 - 20 - 10))


def test_a_spare_takes_over_under_a_new_name_unless_the_fleet_is_used_up():
    result = replan(*one_van(), 20, out_of_service=["MCV1"], **QUICK)
    assert (result.names, result.spares) == (["MCV2"], {"MCV2": "spare"})
    assert "MCV2 (from the depot): 0-s3-0" in str(result.plan)
    assert result.plan.breakdown.mcvs == 100
    assert result.drivers["MCV1"] == ["no longer serves s3", "is out of service"]
    assert replan(result.instance, result.plan, 30, late={"MCV2": 1}, **KEEP).names == ["MCV2"]
    assert not replan(*one_van(max_mcvs=1), 20, out_of_service=["MCV1"], **QUICK).plan.found


def test_a_car_under_way_keeps_its_plug_or_is_turned_away():
    instance = on_a_line([(10, {"soc": 0.2})] * 2, [(15, {"plugs": 1}), (18, {})], scheme="fixed")
    (first, second), (near, far) = (
        [s.id for s in sites] for sites in (instance.sevs, instance.stations)
    )
    instance = instance.replace(sevs=[instance.sevs[0].replace(latest=0), instance.sevs[1]])
    plan = plan_from_routes(
        instance, [], {first: near, second: near}, bookings={first: 15, second: 75}
    )
    result = replan(instance, plan, 3, **QUICK)
    assert [sev.booked and sev.booked.start for sev in result.instance.sevs] == [15, None]
    result = replan(instance, plan, 3, closed=[near], **QUICK)
    car = result.instance.sevs[0]
    assert (car.x, car.earliest, car.soc, result.cost.spent) == (15, 5, pytest.approx(0.18), 14)
    assert {move.station for move in result.plan.transfers} == {far}
    result = replan(instance, plan, 20, closed=[near], **QUICK)
    assert [move.station for move in result.plan.transfers] == [near, far]


def test_a_new_car_gets_its_legs_from_a_matrix_and_a_kerb_keeps_its_own():
    instance, _ = one_van()
    instance = instance.replace(distance_km=instance.km(*np.indices((4, 4))))
    plan = plan_from_routes(instance, [["s1", "s2", "s3"]])
    cars = Instance(
        depot=instance.depot, sevs=[instance.sevs[2], {"id": "n", "x": 25, "y": 0, "soc": 0.3}]
    )
    with pytest.raises(InputError, match="no legs for the new place of 'n'"):
        replan(instance, plan, 20, cars=cars)
    x, ids = np.array([0, 10, 20, 26]), ["depot", "s2", "s3", "n"]
    table = pd.DataFrame(abs(x[:, None] - x), index=ids, columns=ids)
    rest = replan(instance, plan, 20, cars=cars, reading={"distances": table}, **QUICK).instance
    kerb = rest.depot_number["kerb s2"]
    assert rest.km(kerb, [0, rest.sev_number["s3"], rest.sev_number["n"]]).tolist() == [10, 10, 16]


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"now": "soon"}, "should be a clock time"),
        ({"now": "00:30"}, "has no clock"),
        ({"now": 301}, "from 0.0 to 300.0"),
        ({"late": {"MCV2": 5}}, "unknown MCV 'MCV2'"),
        ({"late": {"MCV1": -5}}, "at least 0"),
        ({"charge": {"MCV1": 900}}, "holds 800"),
        ({"position": {"MCV1": "nowhere"}}, "unknown place"),
        ({"closed": ["F"]}, "unknown station"),
        ({"min_saving": 5}, "min_saving"),
    ],
)
def test_bad_input_is_named(given, message):
    with pytest.raises(InputError, match=message):
        replan(*one_van(), **{"now": 20} | given)


def test_the_command_saves_what_a_second_replan_needs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    instance, plan = one_van(mcv_cost_per_km=1)
    instance.replace(start_time="23:50").save("0.json")
    plan.save("0.plan.json")
    for k, now in enumerate(["23:55", "00:15", "00:45", "75"]):
        line = f"replan {k}.json {k}.plan.json --now {now} --json --method gasa --iterations 1"
        line += f" --instance-out {k + 1}.json --out {k + 1}.plan.json"
        reply = json.loads(CliRunner().invoke(cli, line.split(), catch_exceptions=False).stdout)
        assert reply["night_cost"]["total"] == pytest.approx(plan.cost)
        assert check(load(f"{k + 1}.json"), load_plan(f"{k + 1}.plan.json")).ok


def run(line):
    quick = " --method gasa --iterations 1 --out plan.json"
    result = CliRunner().invoke(cli, (line + quick).split(), catch_exceptions=False)
    assert result.exit_code == 0, result.output


@pytest.mark.slow
def test_new_places_get_their_legs_from_the_roads(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    nodes = '<node id="1" lat="48" lon="9"/><node id="2" lat="48" lon="9.2"/>'
    way = '<way id="1"><nd ref="1"/><nd ref="2"/><tag k="highway" v="primary"/></way>'
    (tmp_path / "town.osm").write_text(f'<osm version="0.6">{nodes}{way}</osm>')
    (tmp_path / "old.csv").write_text("id,lat,lon,soc\na,48,9.05,20\nb,48,9.1,20\n")
    (tmp_path / "new.csv").write_text("id,lat,lon,Level\nb,48,9.15,20\nc,48,9.12,25\n")
    load("old.csv", depot=(48, 9), roads="town.osm").save("night.json")
    for source in ("night.json", "old.csv --depot 48,9"):
        plan_from_routes(load("night.json"), [["a", "b"]]).save("old.json")
        column = "--column soc=Level" if source == "night.json" else ""
        run(
            f"replan {source} old.json --now 10 --cars new.csv {column} --roads town.osm"
            " --position MCV1=48,9.06 --instance-out rest.json"
        )
        rest = load("rest.json")
        km = rest.km(rest.depot_number["kerb MCV1"], [0, *rest.sev_number.values()])
        assert km == pytest.approx(74.4 * np.array([0.06, 0.09, 0.06]), rel=0.01)


def test_an_export_may_do_without_positions(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "old.csv").write_text("id,soc\na,20\nb,20\n")
    (tmp_path / "new.csv").write_text("id,soc\nb,20\nc,25\n")
    (tmp_path / "km.csv").write_text(
        "km,depot,a,b,c\ndepot,0,2,4,5\na,2,0,2,3\nb,4,2,0,1\nc,5,3,1,0\n"
    )
    (night := load("old.csv", distances="km.csv")).save("night.json")
    plan_from_routes(night, [["a", "b"]]).save("old.json")
    run(
        "replan night.json old.json --now 9 --cars new.csv --distances km.csv --instance-out r.json"
    )
    rest = load("r.json")
    assert rest.km(rest.depot_number["kerb a"], range(3)).tolist() == [2, 2, 3]


def test_a_moved_car_has_the_exports_address():
    instance, plan = one_van()
    old, new = ([{"kind": "sev", "id": "s3", "columns": {"Street": name}}] for name in "AB")
    cars = instance.replace(sevs=[instance.sevs[2].replace(x=15)], details=new)
    result = replan(instance.replace(details=old), plan, 20, cars=cars, **QUICK)
    assert [each.columns for each in result.instance.details] == [{"Street": "B"}]
