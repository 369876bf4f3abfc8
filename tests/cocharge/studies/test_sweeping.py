import json
import shutil
from pathlib import Path

import numpy as np
import pytest

import cocharge
from cocharge.solving.options import RunOptions
from cocharge.studies import installation, job, session
from cocharge.studies.folder import load_study
from cocharge.studies.grid import Grid, parse_vary
from cocharge.studies.job import Job
from cocharge.studies.loosening import tighter_positions
from cocharge.studies.session import Venue
from cocharge.studies.sweeping import labelled
from cocharge.studies.variation import varied
from instances.errors import InputError
from instances.plan import Plan
from tests.cocharge.studies.helpers import rows, run
from tests.support import case

SAVED = Path(__file__).parent / "saved" / "study-1"
SMALL = cocharge.generate(3)

pytestmark = pytest.mark.usefixtures("in_empty_folder")


def sweep(instance=SMALL, **options):
    defaults = {"out": "out", "vary": {"mcv_cost": [0, 500]}, "methods": "milp"}
    return cocharge.sweep(instance, **(defaults | options))


def test_a_sweep_writes_its_table_plans_and_chart(solved):
    result = run("sweep nanjing-9 --vary scheme=fixed,mobile --seeds 2 --out out")
    assert result.exit_code == 0
    table = rows("out/results.csv")
    assert [(r["scheme"], r["seed"], r["status"], round(float(r["cost"]), 2)) for r in table] == [
        (scheme, seed, "optimal", cost)
        for scheme, cost in (("fixed", 599.61), ("mobile", 491.41))
        for seed in "01"
    ]
    for row in table:
        plan = cocharge.load_plan(Path("out", row["plan"]))
        assert (plan.lower_bound, plan.seed) == (float(row["lower_bound"]), int(row["seed"]))
        assert run(f"check nanjing-9 out/{row['plan']} --params out/{row['plan']}").exit_code == 0
    assert Path("out/chart.png").read_bytes().startswith(b"\x89PNG")
    assert "scheme fixed -> mobile: -108.20 between the optima" in result.stdout
    assert "[4/4, " in result.stderr


@pytest.mark.parametrize(
    ("texts", "in_step", "expected"),
    [
        (["mcv_cost=1,2", "max-mcvs=3,none"], False, [(1, 3), (1, None), (2, 3), (2, None)]),
        (["mcv_cost=1,2", "windows=soft,hard"], True, [(1, "soft"), (2, "hard")]),
        (["mcv_cost:service_min=1:3,2:4", "max_mcvs=5"], False, [(1, 3, 5), (2, 4, 5)]),
        (["mcv_cost=1,1.0"], False, [(1,)]),
        ([], True, [()]),
    ],
)
def test_grids_and_steps(texts, in_step, expected):
    grid = Grid(parse_vary(texts, in_step))
    assert [tuple(grid.values(position).values()) for position in grid.positions()] == expected


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--vary mcv_cots=1,2", "did you mean 'mcv_cost'"),
        ("--vary speed_kmh=30,0", "speed_kmh"),
        ("--vary mcv_cost", "should be name=a,b,c"),
        ("--vary mcv_cost=1 --vary mcv_cost:service_min=2:3", "varied twice"),
        ("--vary mcv_cost:service_min=1:2,3", "a value for each"),
        ("--vary mcv_cost=1,2 --vary service_min=3 --in-step", "as many values"),
        ("--vary van.count=1,2", "has no MCV type 'van'"),
        ("--vary van.cuont=1,2", "did you mean 'count'"),
        ("--vary van.count=1.5", "van.count: should be a whole number"),
        ("--vary count=1", "write TYPE.count"),
        ("--vary plugs=2,-1", "plugs: should be at least 0"),
        ("--vary 55.plugs=2", "has no station '55'"),
        ("--vary target_soc=0.9,0.3", "may not be below soc_threshold"),
        ("--method gasa,mlip", "did you mean 'milp'"),
        ("--seeds 0", "seeds"),
        ("--seeds 1000000", "the limit is"),
        ("--jobs 0", "jobs"),
        ("--time-limit nan", "time_limit"),
    ],
)
def test_bad_options_are_refused_before_anything_is_made(options, message):
    result = run(f"sweep nanjing-9 --out out {options}")
    assert result.exit_code == 2
    assert message in result.stderr
    assert not Path("out").exists()


def test_the_same_call_solves_nothing_and_a_wider_one_only_what_is_new(solved):
    first = sweep()
    assert sweep().trials == first.trials
    assert len(solved) == 2
    wider = sweep(vary={"mcv_cost": np.array([0, 250, 500])})
    assert [job.instance.parameters.mcv_cost for job in solved] == [0, 500, 250]
    assert list(wider.results_table().mcv_cost) == [0, 250, 500]
    assert load_study("out") == wider


def test_the_key_covers_the_instance_every_setting_and_the_code(monkeypatch):
    instance, options = case("rules/asymmetric-roads.json"), RunOptions()
    moved = instance.sevs[0].replace(soc=instance.sevs[0].soc + 1e-9)
    changes = {"time_limit": 5, "seed": 1, "threads": 2, "iterations": 1, "gap": 0.1, "mcvs": 1}
    changes["margin"] = 0.1
    assert changes.keys() == RunOptions.model_fields.keys()
    jobs = [
        Job(instance, "auto", options),
        Job(instance, "milp", options),
        Job(instance, "auto", options, Plan(transfers=[{"sev": "1", "station": "F1"}])),
        Job(instance.with_parameters(transfer_return=False), "auto", options),
        Job(instance.replace(sevs=[moved, *instance.sevs[1:]]), "auto", options),
        Job(instance.replace(distance_km=instance.distance_km.km.T), "auto", options),
        *(Job(instance, "auto", options.replace(**{k: v})) for k, v in changes.items()),
    ]
    keys = {job.key for job in jobs}
    assert len(keys) == len(jobs)
    assert Job(case("rules/asymmetric-roads.json"), "auto", RunOptions()).key in keys
    monkeypatch.setattr(job, "code_digest", lambda: "edited")
    assert Job(instance, "auto", options).key not in keys


def test_the_key_covers_every_rule_of_real_fleets():
    base = case("rules/asymmetric-roads.json")
    station, sev, km = base.stations[0], base.sevs[0], base.distance_km.km
    changes = {
        "target_soc": 0.9, "charge_kw": 50, "slot_min": 5, "queue_cost_per_h": 1, "skip_cost": 0,
    }  # fmt: skip
    instances = [
        base,
        *(base.with_parameters(**{name: value}) for name, value in changes.items()),
        *(base.replace(mcv_types=[{"id": "van", "count": count}]) for count in (0, None)),
        base.replace(stations=[station.replace(plugs=0), *base.stations[1:]]),
        base.replace(sevs=[sev.replace(service_min=0), *base.sevs[1:]]),
        base.replace(sevs=[sev.replace(skip_cost=0), *base.sevs[1:]]),
        base.replace(travel_min=km),
        base.replace(travel_min=2 * km),
        base.replace(distance_km=None),
        base.replace(distance_km=None, travel_min=km),
        base.replace(distance_km=None, depots=[dict(base.depot) | {"id": "north"}]),
    ]
    jobs = [Job(instance, "auto", RunOptions()) for instance in instances]
    booked = Plan(transfers=[{"sev": "1", "station": "F1", "start": 15}])
    starts = [
        booked,
        booked.replace(skipped=["2"]),
        Plan(transfers=[{"sev": "1", "station": "F1"}]),
    ]
    jobs += [Job(base, "auto", RunOptions(), start) for start in starts]
    assert len({job.key for job in jobs}) == len(jobs)


def test_a_types_field_and_the_plugs_are_varied():
    instance = case("fleet/all-together.json")
    instance = instance.replace(mcv_types=[t.replace(id=f"e-{t.id}") for t in instance.mcv_types])
    texts = ["F1.plugs=none", "plugs=3", "e-van.mcv-cost:e-van.count=7:none", "e-van.depot=depot"]
    grid = Grid(parse_vary([*texts, "mcv_cost=1"]))
    changed = varied(instance, grid.values(next(grid.positions())))
    van, truck = instance.mcv_types
    assert changed.mcv_types == (van.replace(mcv_cost=7, count=None, depot="depot"), truck)
    assert [station.plugs for station in changed.stations] == [None, 3]
    assert changed.parameters == instance.parameters.replace(mcv_cost=1)


def test_a_sweep_of_a_real_fleet_shows_the_types_the_queues_and_the_skipped(solved, caplog):
    instance = case("fleet/all-together.json")
    vary = {("van.count", "truck.count"): [(1, None), (0, 0)], "mcv_cost": [1], "skip_cost": [500]}
    study = sweep(instance, vary=vary, methods="auto")
    assert "has its own mcv_cost, which the parameter does not change" in caplog.text
    table, (_, grounded) = study.results_table(), study.trials
    assert table.cost[0] == pytest.approx(245.6455, abs=1e-3)
    assert (list(table["van.used"]), list(table["truck.used"])) == ([1, 0], [1, 0])
    assert list(table.skipped_sevs + table.fixed_sevs) == [0, 7]
    assert table.queue_min[1] == sum(trip.wait for trip in grounded.plan.trips) > 0
    assert all(heading in str(study) for heading in ("skipped", "queue (min)", "van.used"))
    assert load_study("out") == study


def test_an_edit_to_a_solver_changes_the_code_digest(monkeypatch, tmp_path):
    monkeypatch.setattr(installation, "_SOLVING_CODE", [tmp_path / "heuristics"])
    (tmp_path / "heuristics/kernels").mkdir(parents=True)
    digests = set()
    for code in ("a = 1", "a = 2"):
        (tmp_path / "heuristics/kernels/ruin.py").write_text(code)
        digests.add(installation.code_digest.__wrapped__())
    assert len(digests) == 2


def test_a_changed_instance_of_the_same_name_is_solved_afresh(solved):
    sweep()
    study = sweep(SMALL.with_sevs(["1"]))
    assert len(solved) == 4
    assert [len(trial.plan.modes) for trial in study.trials] == [1, 1]
    assert len(rows("out/results.csv")) == 2


def test_damaged_plans_are_solved_again(solved):
    first = sweep()
    cut, edited = (Path("out", row["plan"]) for row in rows("out/results.csv"))
    cut.write_bytes(cut.read_bytes()[:100])
    cocharge.load_plan(edited).replace(cost=1).save(edited)
    assert [t.plan.cost for t in sweep().trials] == [t.plan.cost for t in first.trials]
    assert len(solved) == 4


def test_a_failed_run_is_a_row_and_is_tried_again(solved, monkeypatch):
    solve = Job.solve
    with monkeypatch.context() as patch:
        patch.setattr(Job, "solve", lambda job: job.instance.parameters.mcv_cost**-1 and solve(job))
        study = sweep()
    failed, good = rows("out/results.csv")
    assert (failed["status"], good["status"]) == ("error", "optimal")
    assert failed["error"].startswith("ZeroDivisionError")
    assert "1 run failed" in str(study)
    assert [trial.status for trial in sweep().trials] == ["optimal", "optimal"]
    assert len(solved) == 3


def test_a_stopped_sweep_shows_nothing_of_the_one_before(solved):
    def stop(*_):
        raise KeyboardInterrupt

    sweep()
    with pytest.raises(KeyboardInterrupt):
        sweep(vary={"service_min": [1, 2]}, progress=stop)
    assert [row["service_min"] for row in rows("out/results.csv")] == ["1.0"]
    assert not Path("out/chart.png").exists()
    assert [trial.status for trial in load_study("out").trials] == ["optimal", "pending"]


def test_a_difference_within_the_gaps_is_said_to_prove_nothing(solved):
    study = sweep(
        cocharge.generate(12), vary={"mcv_cost": [100, 101]}, methods="gasa", iterations=1
    )
    assert "is smaller than the gaps, and so proves nothing" in str(study)


def test_instances_of_one_name_stay_apart_and_infeasible_ones_are_rows(solved):
    stranded = SMALL.with_parameters(max_mcvs=0, scheme="mobile")
    table = sweep([SMALL, stranded], vary=None).results_table()
    assert list(table.instance) == [f"{SMALL.title} #1", f"{SMALL.title} #2"]
    assert list(table.status) == ["optimal", "infeasible"]


def test_other_peoples_files_are_not_overwritten():
    Path("results.csv").write_text("mine")
    with pytest.raises(InputError, match="would be overwritten"):
        sweep(out=".")
    with pytest.raises(InputError, match="cannot be made a folder"):
        sweep(out="results.csv")
    assert Path("results.csv").read_text() == "mine"


@pytest.mark.parametrize(
    ("jobs", "threads", "expected"),
    [(None, 1, (8, 1)), (None, 3, (2, 3)), (3, 2, (3, 2)), (8, 4, (2, 4)), (2, 16, (1, 8))],
)
def test_jobs_times_threads_stays_within_the_cores(jobs, threads, expected, monkeypatch):
    monkeypatch.setattr(session, "usable_cores", lambda: 8)
    venue, options = Venue(jobs=jobs).fitted(RunOptions(threads=threads))
    assert (venue.jobs, options.threads) == expected


def test_a_folder_of_format_1_opens_and_can_be_run_in(solved):
    shutil.copytree(SAVED, "out")
    table = load_study("out").results_table()
    assert list(table.scheme) == ["fixed", "mobile"]
    assert list(table.cost) == pytest.approx([599.61, 491.41], abs=0.005)
    assert [trial.status for trial in sweep().trials] == ["optimal", "optimal"]
    assert len(list(Path("out/plans").iterdir())) == 4


@pytest.mark.parametrize("release", ["release-0.1.0", "release-7324aff"])
def test_a_releases_folder_opens_whole_and_is_solved_again_from_its_plans(solved, release):
    shutil.copytree(SAVED.with_name(release), "out")
    before = load_study("out")
    stored = rows("out/results.csv")
    assert list(before.results_table().cost) == [float(row["cost"]) for row in stored]
    instances, schemes = [cocharge.load("nanjing-9")], ["fixed", "cooperative"]
    if release == "release-0.1.0":
        instances, schemes = [case("rules/asymmetric-roads.json"), *instances], ["fixed"]

    def stop(*_):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):  # the second run must still find its plan after this
        sweep(instances, vary={"scheme": schemes}, progress=stop)
    after = sweep(instances, vary={"scheme": schemes}).trials
    assert [job.inherited for job in solved] == [trial.plan.bare() for trial in before.trials]
    assert [t.plan.cost for t in after] == pytest.approx([t.plan.cost for t in before.trials])
    assert sweep(instances, vary={"scheme": schemes}).trials == after
    assert len(solved) == 2


def test_a_releases_bound_is_not_believed_nor_its_plan_for_another_instance(solved):
    shutil.copytree(SAVED.with_name("release-7324aff"), "out")
    fixed, cooperative = load_study("out").trials
    false_proof = fixed.plan.replace(parameters=cooperative.plan.parameters)
    false_proof.save(f"out/plans/{cooperative.key}.json")
    nanjing = cocharge.load("nanjing-9")
    (trial,) = sweep(nanjing, vary={"scheme": ["cooperative"]}).trials
    assert (trial.status, trial.plan.cost) == ("optimal", pytest.approx(443.8392))
    assert sweep(nanjing.with_sevs(["5"]), vary={"scheme": ["fixed"]}).trials[0].status == "optimal"
    assert [job.inherited for job in solved] == [fixed.plan.bare(), None]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"format": "cocharge-study/2"}, "this cocharge reads 'cocharge-study/1'"),
        ({"kind": "reproduce"}, "made by reproduce"),
        ({"runs": [{"key": "../x", "labels": {}}]}, "key"),
    ],
)
def test_a_folder_that_is_not_understood_is_left_alone(change, message):
    index = Path(shutil.copytree(SAVED, "out"), "study.json")
    index.write_text(json.dumps(json.loads(index.read_text()) | change))
    with pytest.raises(InputError, match=message):
        sweep()
    assert rows("out/results.csv") == rows(SAVED / "results.csv")


def test_generated_cities_never_share_a_name():
    many = {"windows": "hard", "recharge_min_per_kwh": 0.5, "transfer_cost_per_km": 1}
    options = [
        {},
        {"seed": 1},
        {"area_km": 20},
        {"per_spot": 3},
        {"window_min": 9},
        {"stations": 2},
    ]
    options += [{"parameters": rules} for rules in ({"mcv_cost": 1}, many, many | {"mcv_cost": 1})]
    names = [cocharge.generate(3, **given).name for given in options]
    assert len(set(names)) == len(options)
    assert names[:3] == ["city-3-seed-0", "city-3-seed-1", "city-3-seed-0-area_km-20"]
    assert len(labelled([SMALL.replace(name=n, synthetic=False) for n in ("a", "a", "a #1")])) == 3


@pytest.mark.parametrize(
    ("text", "tighter"),
    [
        ("plugs=none,1,2", [[2, 1], [], [1]]),
        ("scheme=cooperative,fixed,mobile", [[1, 2], [], []]),
        ("van.earliest=0,60", [[1], []]),
        ("van.max_parallel=none,2", [[], []]),
        ("van.count:max_mcvs=1:2,2:2,3:1", [[], [0], []]),
        ("mcv_battery_kwh:mcv_cost=600:80,800:100", [[], []]),
    ],
)
def test_which_steps_only_loosen_a_limit(text, tighter):
    found = tighter_positions(Grid(parse_vary([text])))
    assert [[k for (k,) in found[point,]] for point in range(len(tighter))] == tighter


def test_a_looser_limit_starts_from_the_tighter_plan(solved):
    night = cocharge.load("night-shift")
    options = {"vary": {"plugs": [None, 2, 1]}, "methods": "gasa-paper", "iterations": 1}
    free, two, one = (trial.plan for trial in sweep(night, **options).trials)
    assert [job.inherited for job in solved] == [None, one.bare(), two.bare()]
    assert free.cost <= two.cost <= one.cost


def test_a_finished_run_is_solved_again_only_if_a_new_tighter_one_beats_it(solved, monkeypatch):
    poor = cocharge.plan_from_routes(SMALL.with_parameters(max_mcvs=4), [["1"], ["2"], ["3"]])
    with monkeypatch.context() as patch:
        patch.setattr(Job, "solve", lambda _: poor)
        sweep(vary={"max_mcvs": [4]})
    two, four = sweep(vary={"max_mcvs": [2, 4]}).results_table().cost
    assert four == pytest.approx(two)
    sweep(vary={"max_mcvs": [2, 3, 4]})
    assert [job.instance.parameters.max_mcvs for job in solved] == [4, 2, 4, 3]


def test_many_instances_get_a_summary_for_each_value(solved):
    # Each needs one MCV, and the last has no plan once its horizon is cut.
    one = SMALL.with_sevs(["1"]).with_parameters(scheme="mobile")
    sev = one.sevs[0].replace(earliest=0, latest=300, x=one.depot.x, y=one.depot.y)
    nights = [one.replace(sevs=[sev.replace(soc=soc)]) for soc in (0.0, 0.2)]
    nights.append(one.replace(sevs=[sev.replace(earliest=200)]))
    study = sweep(nights, vary={("depot_price", "horizon_min"): [(0.5, 300), (1, 100)]})
    table = load_study("out").summary_by("depot_price")
    assert table[["instances", "no_plan"]].to_numpy().tolist() == [[2, 0], [2, 1]]
    assert [*table["mean"], *table["worst"]] == pytest.approx([122.5, 145, 125, 150])
    half = 12.7062 * 2.5
    change = table.loc[1, ["difference", "low", "high"]]
    assert list(change) == pytest.approx([22.5, 22.5 - half, 22.5 + half], abs=1e-3)
    assert "22.50" in str(study)
    assert len(rows("out/by-value-1.csv")) == 2
