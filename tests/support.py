"""Reference cases, public data and random instances, for all the tests."""

import csv
import json
import os
from contextlib import suppress
from pathlib import Path
from random import Random

import numpy as np
import pytest

from instances.errors import InputError
from instances.instance import MATRICES, Instance
from instances.parameters import PRICES
from instances.solving.currency import repriced

ROOT = Path(__file__).parent.parent
CASES = ROOT / "tests" / "cases"
DATA = Path(os.environ.get("COCHARGE_DATA", ROOT.parent / "shared" / "public"))

# By each case's path within CASES. Some folders have their own list.
EXPECTED = {
    (path.parent / row["case"]).relative_to(CASES).as_posix(): row
    for path in sorted(CASES.rglob("expected.csv"))
    for row in csv.DictReader(path.read_text().splitlines())
}
FLEET_RULES = ("target", "service", "types", "depots", "plugs", "skipping", "times", "nulls")


def tiered(values, quick=3):
    """For `parametrize`: the first `quick` of the seeds or cases, and then the rest marked slow."""
    return [
        pytest.param(
            *(row if type(row) is tuple else [row]), marks=pytest.mark.slow if k >= quick else ()
        )
        for k, row in enumerate(values)
    ]


def case_names(folder, max_sevs=10_000):
    return [
        name
        for name, row in EXPECTED.items()
        if name.startswith(folder) and int(row["sevs"]) <= max_sevs
    ]


def case(name):
    content = json.loads((CASES / name).read_text())
    del content["format"]
    return Instance(**content)


def public(relative):
    """A path in other people's data, or a skip where that is absent."""
    if not (DATA / relative).exists():
        pytest.skip(f"{relative} is not in the public data folder; set COCHARGE_DATA")
    return DATA / relative


def random_instance(seed, sevs=4, stations=2, **overrides):
    """A tiny instance that draws on every parameter and optional field. It may be infeasible."""
    random = Random(seed)
    pick = random.choice
    parameters = {
        "horizon_min": pick([200, 300, 300]),
        "soc_threshold": pick([0.4, 0.4, 0.33]),
        "speed_kmh": pick([30, 45]),
        "sev_battery_kwh": pick([50, 40]),
        "sev_kwh_per_km": pick([0.2, 0.2, 0.8]),
        "mcv_battery_kwh": pick([55, 70, 100, 800]),
        "mcv_kwh_per_km": pick([0, 0.2, 0.2, 1.2]),
        "mcv_cost": pick([0, 20, 100, 300]),
        "mcv_cost_per_km": pick([0, 0, 0.7]),
        "max_mcvs": pick([None, None, None, 1, 2]),
        "max_parallel": pick([1, 2, 2, 3, 5]),
        "service_min": pick([0, 10, 20, 35]),
        "recharge": pick(["anywhere", "anywhere", "stations", "depot", "none"]),
        "recharge_min_per_kwh": pick([0, 0.25, 1]),
        "depot_price": pick([0, 0.5, 0.5, 1.0]),
        "station_price": pick([0.2, 1.0, 1.0, 2.0]),
        "transfer_cost": pick([10, 60]),
        "transfer_cost_per_km": pick([0.8, 2]),
        "transfer_charge_min": pick([30, 60, 110]),
        "transfer_return": pick([True, False]),
        "windows": pick(["soft", "hard"]),
        "early_cost_per_h": pick([0, 30, 300]),
        "late_cost_per_h": pick([0, 30, 300, 300]),
        "scheme": pick(["cooperative", "cooperative", "mobile", "mobile", "fixed"]),
    } | overrides

    def point():
        return {"x": round(random.uniform(0, 14), 1), "y": round(random.uniform(0, 14), 1)}

    depot = point()
    sites = [{"id": f"F{k}"} | point() for k in range(stations)]
    for site in sites:
        if random.random() < 0.3:
            site["earliest"] = random.randint(0, 90)
            site["latest"] = site["earliest"] + random.randint(10, 120)
    spots = [point() for _ in range(random.randint(1, max(1, sevs - 1)))]
    if random.random() < 0.15:
        spots[0] = {axis: pick([depot, *sites])[axis] for axis in "xy"}
    cars = []
    for k in range(sevs):
        earliest = random.randint(10, 130)
        car = {"id": str(k + 1), "soc": random.randint(1, 36) / 100, "earliest": earliest}
        if random.random() < 0.9:
            car["latest"] = earliest + pick([0, 15, 30, 60, 120])
        if random.random() < 0.15:
            car["battery_kwh"] = pick([0, 25, 60])
        if random.random() < 0.1:
            car["mode"] = pick(["mobile", "mobile", "fixed"])
        cars.append(car | pick(spots))
    instance = Instance(
        name=f"random-{seed}", parameters=parameters, depot=depot, stations=sites, sevs=cars
    )
    if random.random() < 0.3:  # asymmetric, and free to break the triangle inequality
        places = range(len(instance.places))
        km = [[instance.km(a, b) * pick([0.3, 1, 1, 1.3, 3]) for b in places] for a in places]
        instance = instance.replace(distance_km=km)
    return instance


def random_fleet_instance(seed, sevs=4, stations=2, rules=FLEET_RULES, **overrides):
    """`random_instance`, with each of the named rules of real fleets more often than not.

    The rule "driven" is always drawn if it is named, and changes no other draw.
    """
    base = random_instance(seed, sevs, stations, **overrides)
    random = Random(f"fleet {seed}")
    pick = random.choice
    fleet_rules = [rule for rule in rules if rule != "driven"]
    drawn = {rule for rule in fleet_rules if random.random() < 0.65}
    if fleet_rules and not drawn:
        drawn = {pick(sorted(fleet_rules))}
    content = base.model_dump(exclude={"distance_km", "travel_min"})
    parameters, cars = content["parameters"], content["sevs"]

    def sometimes(item, share, **choices):
        item.update({key: pick(among) for key, among in choices.items() if random.random() < share})
        return item

    if "target" in drawn:
        parameters["target_soc"] = pick([0.4, 0.6, 0.8])
    if "service" in drawn:
        parameters["charge_kw"] = pick([None, 50, 150])
        for car in cars:
            sometimes(car, 0.5, service_min=[0, 5, 25, 60])
    if "depots" in drawn:
        anywhere = {axis: round(random.uniform(0, 14), 1) for axis in "xy"}
        at_a_car = {axis: cars[0][axis] for axis in "xy"}
        content["depots"] = [{"id": "north"} | pick([anywhere] * 5 + [at_a_car])]
    if "types" in drawn:
        content["mcv_types"] = [
            sometimes(
                {"id": name, "depot": pick(["depot", *(d["id"] for d in content["depots"])])},
                0.4,
                count=[0, 1, 1, 2, 2],
                earliest=[10, 40, 80],
                latest=[150, 190, 250, 400],
                mcv_battery_kwh=[45, 62, 90, 500],
                mcv_kwh_per_km=[0, 0.15, 0.9],
                mcv_cost=[0, 15, 60],
                mcv_cost_per_km=[0, 0.4],
                max_parallel=[1, 2, 3],
                service_min=[0, 8, 30],
                charge_kw=[60, 200],
            )
            for name in ("van", "truck", "trailer")[: pick([1, 2, 2, 2, 3])]
        ]
    if "plugs" in drawn:
        parameters.update(slot_min=pick([10, 15, 25]), queue_cost_per_h=pick([0, 6, 40]))
        for station in content["stations"]:
            sometimes(station, 0.85, plugs=[0, 1, 1, 1, 1, 2])
    if "skipping" in drawn:
        parameters["skip_cost"] = pick([None, None, 45, 90, 400])
        for car in cars:
            sometimes(car, 0.3, skip_cost=[0, 30, 70, 250])
    if "driven" in rules:
        _draw_driven_transfers(Random(f"driven {seed}"), content)
    parameters.update(overrides)
    instance = Instance(**content)

    size = len(instance.places)
    km = instance.km(*np.indices((size, size)))

    def distorted(matrix):
        return matrix * [[pick([0.3, 1, 1, 1.3, 3]) for _ in range(size)] for _ in range(size)]

    matrices = {}
    if base.distance_km is not None or ("nulls" in drawn and "times" not in drawn):
        matrices["distance_km"] = distorted(km)
    if "times" in drawn:
        matrices["travel_min"] = distorted(km * 60 / parameters["speed_kmh"])
    if "nulls" in drawn:
        for a, b in np.argwhere(km > 0):
            if random.random() < 0.12:
                pick(list(matrices.values()))[a, b] = np.inf
    return instance.replace(**matrices)


def _draw_driven_transfers(random, content):
    pick, parameters = random.choice, content["parameters"]
    parameters.update(
        drivers=pick([None, None, None, 0, 1, 1, 1, 1, 1, 2, 2]),
        driver_access_min=pick([0, 5, 15, 15, 40]),
        leave_by_closing=random.random() < 0.4,
        slot_min=pick([10, 15, 25]),
        queue_cost_per_h=pick([0, 6, 40]),
        # Transfers have to be wanted before they compete.
        scheme=pick([parameters["scheme"], "cooperative", "cooperative", "fixed"]),
        transfer_cost=pick([parameters["transfer_cost"], 0, 10]),
        mcv_cost=pick([parameters["mcv_cost"], 300]),
    )
    for station in content["stations"]:
        station["charge_kw"] = pick([None, None, 11, 22, 50, 60, 150, 240, 350])
        station["price"] = pick([None, None, 0, 0.3, 1.5])


def random_driven_instance(seed, sevs=4, stations=2, rules=FLEET_RULES, **overrides):
    """`random_fleet_instance`, with stations' own power and prices, closing times and drivers."""
    return random_fleet_instance(seed, sevs, stations, (*rules, "driven"), **overrides)


def random_midshift_instance(seed, sevs=4, stations=2, rules=FLEET_RULES, **overrides):
    """A fleet that starts late, elsewhere or low, with kerbs and with transfers under way.

    Half are drawn on `random_driven_instance`, and the rest on `random_fleet_instance`.
    """
    random = Random(f"mid-shift {seed}")
    pick = random.choice
    draw = pick([random_driven_instance, random_fleet_instance])
    instance = draw(seed, sevs, stations, rules, **overrides)
    depots = [depot.replace(recharge=random.random() < 0.6) for depot in instance.depots]
    instance = instance.replace(depots=depots)
    if random.random() < 0.7:
        instance = _with_a_kerb(instance, random)
    kinds = []
    for kind, own in zip(instance.fleet, instance.mcv_types or [{"id": "van"}], strict=True):
        share = pick([None, None, 0, 0.1, 0.4, 0.7, 1])
        kwh = None if share is None else share * min(kind.mcv_battery_kwh, 120)
        names = list(instance.depot_number)
        kinds.append(dict(own) | {"start_depot": pick([None, *names, names[-1]]), "start_kwh": kwh})
    now = overrides.get("now_min", pick([0, 0, 20, 47.5, 75, 110]))
    instance = instance.replace(mcv_types=kinds).with_parameters(now_min=now)

    slot = instance.parameters.slot_min
    for k, sev in enumerate(instance.sevs):
        for _ in range(pick([0, 0, 0, 3]) if instance.stations else 0):
            start = slot * (sev.earliest // slot + random.randint(1, 5))
            cars = list(instance.sevs)
            cars[k] = sev.replace(booked={"station": pick(instance.stations).id, "start": start})
            with suppress(InputError):  # the other rules forbid it
                instance = instance.replace(sevs=cars)
    return instance


def _with_a_kerb(instance, random):
    """One more depot, anywhere or at the spot of another place, where nobody may recharge."""
    size = len(instance.places)
    twin = random.randrange(size)
    at_twin = random.random() < 0.4
    spot = {
        axis: getattr(instance.places[twin], axis) if at_twin else round(random.uniform(0, 14), 1)
        for axis in "xy"
    }
    depots = [*instance.depots, {"id": "kerb", "recharge": False} | spot]
    plain = instance.replace(depots=depots, distance_km=None, travel_min=None)
    rows, matrices = [*range(size), twin], {}
    for name, straight in zip(MATRICES, (plain.km, plain.minutes), strict=True):
        if (old := getattr(instance, name)) is not None:
            new = matrices[name] = np.array(old[np.ix_(rows, rows)])
            if not at_twin:
                for legs in (new[size], new[:, size]):
                    factors = [random.choice([0.3, 1, 1, 1.3, 3]) for _ in rows]
                    legs[:] = straight(size, np.arange(size + 1)) * factors
    return plain.replace(**matrices)


def with_one_huge_price(instance, seed):
    """All prices made up to 10,000 times smaller, and then one of them 10,000 to a billion."""
    random = Random(f"huge {seed}")
    tiny = repriced(instance, 10 ** random.uniform(-4, 0))
    names = [name for name in PRICES if name in dict(tiny.parameters)]
    return tiny.with_parameters(**{random.choice(names): 10.0 ** random.randint(4, 9)})


def on_a_line(sevs, stations=(), **parameters):
    """The depot at 0 on the x axis. Each site is (x, fields); one km takes one minute."""

    def sites(prefix, rows, defaults):
        return [
            {"id": f"{prefix}{k + 1}", "x": x, "y": 0} | defaults | fields
            for k, (x, fields) in enumerate(rows)
        ]

    return Instance(
        parameters={"speed_kmh": 60} | parameters,
        depot={"x": 0, "y": 0},
        stations=sites("F", stations, {}),
        sevs=sites("", sevs, {"soc": 0.2}),
    )
