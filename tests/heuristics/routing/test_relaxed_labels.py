"""Routes priced by way of relaxed labels, beside full labels alone."""

import math

import numpy as np
import pytest

from heuristics.routing.case import build_scratch
from heuristics.routing.kernels.layout import NONE
from heuristics.routing.kernels.pricing import label_route
from instances.generator import generate
from instances.parameters import Parameters
from tests.heuristics.support import whole_case

VANS = {"mcv_battery_kwh": 90, "mcv_kwh_per_km": 0.6, "horizon_min": 420, "early_cost_per_h": 0}


def cost_of(case, scratch, sevs, labels_alone):
    case.rules.always_label = labels_alone
    scratch.steps["node"][: len(sevs)] = sevs
    last = label_route(case, scratch, 0, len(sevs))
    return math.inf if last == NONE else scratch.labels["total"][last]


@pytest.mark.parametrize(
    "parameters",
    [
        {"windows": "hard", "max_parallel": 1, "station_price": 0.5},
        {"windows": "hard", "max_parallel": 2, "station_price": 0.5, "charge_kw": 150},
        {"windows": "soft", "max_parallel": 2, "late_cost_per_h": 0, "horizon_min": 330},
    ],
)
def test_relaxed_labels_lose_no_route_and_no_saving(parameters, random):
    city = generate(24, seed=3, area_km=10, parameters=Parameters(**VANS | parameters))
    windows = random.integers(0, 200, len(city.sevs)).tolist()
    pairs = zip(city.sevs, windows, strict=True)
    case = whole_case(city.replace(sevs=[s.replace(earliest=e, latest=e + 120) for s, e in pairs]))
    scratch, by_spot = build_scratch(case), np.argsort(case.nodes["location"][:24], kind="stable")
    # At least four SEVs, which no battery lasts for. Runs of them share a spot.
    routes = [np.roll(by_spot, random.integers(24))[: random.integers(4, 9)] for _ in range(150)]
    routes += [sevs[np.argsort(case.nodes["earliest"][sevs])] for sevs in routes]
    relaxed, full = ([cost_of(case, scratch, sevs, alone) for sevs in routes] for alone in (0, 1))
    assert 30 < np.isfinite(full).sum() < len(routes) - 10
    assert relaxed == pytest.approx(full)
