"""Where no SEV needs an MCV or a booking, there is a plan however little time there is."""

import pytest

from cocharge import check, generate, solve
from cocharge.solving.methods import METHODS
from tests.support import on_a_line


@pytest.mark.parametrize("method", METHODS)
def test_the_plan_of_fallbacks_is_posted_first(method):
    # The first SEV is best sent to the station without plugs, and the second has no charge to go.
    sevs = [(5, {}), (9, {"soc": 0, "skip_cost": 700})]
    instance, posted = on_a_line(sevs, [(5, {"plugs": 1}), (7, {})]), []
    plan = solve(instance, method=method, time_limit=1e-6, progress=posted.append)
    assert posted[0].cost == pytest.approx(10 + 0.8 * 4 + 40.4 + 700)
    assert plan.cost <= posted[0].cost + 1e-9


@pytest.mark.parametrize("method", ["auto", "gasa", "gasa-paper"])
def test_a_large_city_that_may_be_skipped_has_a_plan_at_once(method):
    city = generate(1500, stations=20).with_parameters(skip_cost=200, slot_min=0.01)
    city = city.replace(stations=[station.replace(plugs=2) for station in city.stations])
    plan = solve(city, method=method, time_limit=1e-3)
    assert plan.history[0].cost == 200 * 1500
    assert check(city, plan).ok
