"""What a caller of either heuristic can rely on."""

import threading
import time

import pytest

from heuristics.gasa.annealer import Annealer
from heuristics.settings import GasaSettings, PaperSettings
from instances.checker import check
from instances.errors import InputError
from instances.generator import generate
from instances.parameters import Parameters
from instances.plan import Plan, Recharge
from instances.readers import load
from instances.solving.run import Run, Scoreboard
from tests.heuristics.support import both_methods, gasa, gasa_paper
from tests.support import CASES, EXPECTED, case, case_names, public, random_instance, tiered


@pytest.mark.parametrize(
    "name", case_names("rules") + case_names("fleet", 7) + tiered(case_names("small"))
)
def test_gasa_reaches_the_listed_cost(name):
    plan = gasa(case(name), iterations=5)
    if EXPECTED[name]["status"] == "infeasible":
        assert plan.status == "unknown"
    else:
        assert plan.cost == pytest.approx(float(EXPECTED[name]["cost"]), abs=1e-3)


@pytest.mark.parametrize("name", case_names("traps/search"))
def test_gasa_escapes_the_traps(name):
    """SEVs that pay only together, legs with short cuts, and energy that is worth being late."""
    assert gasa(case(name), iterations=5).cost == pytest.approx(
        float(EXPECTED[name]["cost"]), abs=1e-3
    )


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(3))
def test_the_fleet_stays_open_where_the_battery_binds(seed):
    """With three MCVs the cost is 17% higher."""
    name = "hard/small-van-no-windows-41.json"
    assert gasa(case(name), seed=seed).cost < 1.1 * float(EXPECTED[name]["cost"])


@pytest.mark.parametrize("seed", range(3))
def test_gasa_finds_a_plan_where_only_saving_time_serves_everyone(seed):
    tight = random_instance(5596, sevs=10, stations=2)
    assert gasa(tight, seed=seed, iterations=10).found


@pytest.mark.parametrize(
    "name", tiered(["two-types", "one-plug-stations", "leave-some-uncharged"], quick=1)
)
def test_the_baseline_reaches_small_optima_for_real_fleets(name):
    name = f"fleet/{name}.json"
    plan = gasa_paper(case(name), PaperSettings(), iterations=3)
    assert plan.cost == pytest.approx(float(EXPECTED[name]["cost"]), abs=1e-3)


def test_threads_repeat_a_search_whose_routes_need_labels():
    van = case("hard/small-van-20.json")
    assert gasa(van, threads=2, iterations=2) == gasa(van, threads=2, iterations=2)


@pytest.mark.parametrize("rule", ["parallel-limit", "recharge-twice"])
def test_the_baseline_at_its_defaults_reaches_small_optima(rule):
    name = f"rules/{rule}.json"
    plan = gasa_paper(case(name), PaperSettings(), iterations=5)
    assert plan.cost == pytest.approx(float(EXPECTED[name]["cost"]), abs=1e-3)


@pytest.mark.parametrize(
    ("name", "km"), [("c101C5", 247.15), ("rc108C10", 345.93), ("r209C15", 293.2)]
)
def test_gasa_reaches_published_distances_with_partial_recharging(name, km):
    plan = gasa(load(public(f"schneider/{name}.txt")), iterations=5)
    assert plan.cost == pytest.approx(km, abs=0.011)


@both_methods
@pytest.mark.parametrize("threads", tiered([2, 1], quick=1))
def test_one_seed_and_thread_count_give_one_plan(method, threads):
    city = generate(60, seed=1, per_spot=1)
    first, second, other = (method(city, seed=seed, threads=threads) for seed in (4, 4, 5))
    assert first == second
    assert first != other


def test_a_deadline_that_is_not_reached_does_not_change_a_counted_run(monkeypatch):
    monkeypatch.setattr(Run, "seconds_left", property(lambda _: 0.5))  # close, but never nearer
    monkeypatch.setattr(Annealer, "moves_per_second", property(lambda _: 20_000.0))
    city = generate(50, seed=2)
    close = gasa(city, deadline=time.monotonic() + 1e5)
    monkeypatch.undo()
    assert close == gasa(city)


@both_methods
@pytest.mark.parametrize("sevs", [30, 1300])
def test_a_deadline_alone_ends_the_run_with_a_plan(method, sevs):
    assert method(generate(sevs), iterations=None, deadline=time.monotonic() + 0.3).found


@pytest.mark.parametrize(
    ("method", "sevs"), tiered([(gasa, 1000), (gasa_paper, 1000), (gasa, 6000)], quick=2)
)
def test_even_with_no_time_the_first_construction_serves_everyone(method, sevs):
    city = generate(sevs, parameters=Parameters(scheme="mobile", max_parallel=1, windows="hard"))
    assert method(city, iterations=None, deadline=time.monotonic()).found


@both_methods
def test_a_stop_ends_an_endless_run_with_a_plan(method):
    stop = threading.Event()
    board = Scoreboard(lambda _: stop.set())
    assert method(generate(30), iterations=None, stop=stop, board=board).found


@both_methods
def test_the_history_only_improves(method):
    board = Scoreboard()
    plan = method(generate(80, seed=3), board=board, iterations=3)
    costs = [point.cost for point in board.history]
    assert costs == sorted(set(costs), reverse=True)
    assert costs[-1] == pytest.approx(plan.cost)


@both_methods
@pytest.mark.parametrize("name", ["recharge-twice", "cheap-stations", "parallel-chain"])
def test_an_optimal_start_is_never_made_worse(method, name):
    instance = case(f"rules/{name}.json")
    start = Plan.model_validate_json((CASES / f"rules/{name}.plan.json").read_text())
    start = start.replace(cost=check(instance, start).cost)
    plan = method(instance, start=start, iterations=0)
    assert plan.cost <= start.cost


@pytest.mark.parametrize("population", tiered([1, 4], quick=1))
def test_a_start_is_improved_on(population):
    city, settings = generate(150, seed=4), GasaSettings(population=population)
    start = gasa(city, GasaSettings(population=1), iterations=1)
    assert gasa(city, settings, start=start, iterations=8, seed=1).cost < start.cost


def test_a_start_is_kept_where_the_search_cannot_match_it():
    """Beyond 50 SEVs the search does not look for a station that is a short cut."""
    places = 2 + 60
    km = [
        [0 if a == b else 1 if 1 in (a, b) else 900 for b in range(places)] for a in range(places)
    ]
    instance = generate(60, stations=1, parameters=Parameters(scheme="mobile"))
    instance = instance.replace(distance_km=km)
    routes = [
        {
            "depart": 0,
            "load_kwh": 100,
            "visits": [
                Recharge(recharge="F1", start=2, kwh=0),
                {"sev": sev.id, "start": sev.earliest + 4},
                Recharge(recharge="F1", start=sev.earliest + 26, kwh=0),
            ],
        }
        for sev in instance.sevs
    ]
    start = Plan(routes=routes)
    start = start.replace(cost=check(instance, start).cost)
    assert gasa(instance, start=start).cost <= start.cost


@both_methods
def test_pinned_modes_are_obeyed(method):
    city = generate(30, seed=5, area_km=12)
    modes = {
        sev.id: "fixed" if sev.earliest < 90 and sev.soc > 0.1 else "mobile" for sev in city.sevs
    }
    assert method(city.with_modes(modes)).modes == modes


@both_methods
@pytest.mark.parametrize(("mcvs", "max_mcvs"), [(9, None), (3, 2)])
def test_an_impossible_fleet_gives_no_plan(method, mcvs, max_mcvs):
    city = generate(8, parameters=Parameters(max_mcvs=max_mcvs))
    assert method(city, mcvs=mcvs).status == "unknown"


def test_a_tight_fleet_is_filled_where_nobody_can_be_transferred():
    parameters = Parameters(scheme="mobile", windows="hard", max_parallel=1)
    city = generate(60, seed=6, parameters=parameters)
    fewest = len(gasa(city.with_parameters(mcv_cost=1e5), iterations=5).routes)
    assert gasa(city.with_parameters(max_mcvs=fewest), iterations=5).found


@pytest.mark.slow
@pytest.mark.parametrize("run", [{"threads": 2}, {"mcvs": 130}])
def test_a_case_in_parts_is_planned_whole_and_repeatably(run):
    city = generate(1300, seed=7)
    plan = gasa(city, **run)
    assert len(plan.transfers) < 130
    assert "threads" not in run or plan == gasa(city, **run)


@pytest.mark.parametrize(
    "change",
    tiered(
        [{"crossover": False}, {"annealing": False}, {"population": 1}, {"population": 3}], quick=1
    ),
)
def test_each_setting_changes_the_search(change):
    city, usual = generate(150, seed=8), GasaSettings(population=2)
    assert gasa(city, usual.replace(**change), iterations=6) != gasa(city, usual, iterations=6)


@pytest.mark.parametrize(
    ("kind", "name", "value"),
    [
        (GasaSettings, "population", 0),
        (PaperSettings, "crossover_rate", 1.5),
        (PaperSettings, "lower_population", 0),
    ],
)
def test_a_bad_setting_is_named(kind, name, value):
    with pytest.raises(InputError, match=name):
        kind(**{name: value})
