"""The verifier as the last line of defence: whatever it is given, its number is a true bound."""

import ast
import copy
import json
import math
import shutil
import subprocess
import sys
from itertools import pairwise
from random import Random

import pytest
from click.testing import CliRunner

import cocharge
from benchmarks.certificates import altered
from cocharge import InputError, verifier
from cocharge.cli import cli
from instances.parameters import Parameters
from instances.solving.currency import repriced
from tests.brute_force import optimum
from tests.formulation.routes.pricing.test_pricing import every_route, problem_of
from tests.support import (
    CASES,
    EXPECTED,
    case,
    case_names,
    random_fleet_instance,
    tiered,
    with_one_huge_price,
)


@pytest.fixture
def certified(tmp_path):
    def solve(instance, **options):
        plan = cocharge.solve(instance, certificate=tmp_path / "proof.json", **options)
        return plan, json.loads((tmp_path / "proof.json").read_text())

    return solve


@pytest.mark.parametrize("name", tiered(case_names("rules/") + case_names("fleet/", 12), 6))
def test_each_rule_is_verified_to_its_optimum(name, certified):
    plan, certificate = certified(case(name))
    result = cocharge.verify(case(name), certificate, plan if plan.found else None)
    if EXPECTED[name]["status"] == "infeasible":
        assert result.bound == math.inf
    else:
        assert result.bound <= float(EXPECTED[name]["cost"]) + 1e-4
        assert result.gap <= 1e-6


@pytest.mark.parametrize("name", tiered(["night-shift", "nanjing-41"], 1))
def test_the_bundled_cases_are_verified_optimal(name, certified):
    plan, certificate = certified(instance := cocharge.load(name), time_limit=600)
    assert cocharge.verify(instance, certificate, plan).gap <= 1e-6


@pytest.mark.parametrize("seed", tiered(range(90), 6))
def test_no_certificate_honest_or_altered_passes_the_optimum(seed, certified):
    random, recharges = Random(seed), seed % 3 == 0
    draw = {"sevs": 2, "stations": 1, "mcv_battery_kwh": 55} if recharges else {"recharge": "none"}
    instance = random_fleet_instance(seed, **draw)
    if seed % 2:
        instance = repriced(instance, 10 ** random.uniform(-4, 6))
    elif seed % 10 == 4:
        instance = with_one_huge_price(instance, seed)
    mcvs = random.choice([None, None, None, 1, 2])
    best, (_, honest) = optimum(instance, 2 * recharges, mcvs), certified(instance, mcvs=mcvs)
    assert cocharge.verify(instance, honest).bound <= best
    content, accepted = instance.to_dict(), 0
    for _ in range(40):
        try:
            assert verifier.verified_bound(content, altered(honest, random)) <= best
            accepted += 1
        except verifier.Refusal:
            continue
    assert accepted


def test_given_modes_and_fleets_are_bounded_and_named(certified):
    instance, modes = cocharge.load("nanjing-9"), {"5": "mobile", "3": "fixed"}
    free = cocharge.solve(instance)
    for options in ({"modes": modes}, {"mcvs": 3}):
        plan, certificate = certified(instance, **options)
        result = cocharge.verify(instance, certificate, plan)
        assert result.gap <= 1e-6
        assert result.bound > free.cost + 1
        assert "only the plans with" in str(result)
        with pytest.raises(InputError, match="the plan: is not covered"):
            cocharge.verify(instance, certificate, free)


@pytest.mark.parametrize(
    ("rules", "options"),
    [
        ({"windows": "hard", "scheme": "mobile", "max_mcvs": 2}, {}),
        ({"scheme": "mobile", "mcv_battery_kwh": 20}, {}),
        ({"scheme": "mobile"}, {"modes": {"5": "fixed"}}),
        ({}, {"mcvs": 10}),
    ],
)
def test_infeasibility_is_verified_and_only_where_it_holds(rules, options, certified):
    instance = cocharge.load("nanjing-9")
    plan, certificate = certified(instance.with_parameters(**rules), **options)
    assert plan.status == "infeasible"
    assert cocharge.verify(instance.with_parameters(**rules), certificate).bound == math.inf
    unlimited = {key: value for key, value in certificate.items() if key != "mcvs"}
    assert cocharge.verify(instance, unlimited).bound == 0


def test_it_runs_alone_and_prints_the_bound_last(certified, tmp_path):
    instance = cocharge.load("nanjing-9")
    plan, certificate = certified(instance)
    instance.save(tmp_path / "case.json")
    shutil.copy(verifier.__file__, tmp_path)

    def run(proof):
        command = [sys.executable, "-I", "-S", "verifier.py", "case.json", proof]
        return subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)

    assert plan.cost * (1 - 1e-6) < float(run("proof.json").stdout.split()[-1]) <= plan.cost
    (tmp_path / "cut.json").write_text(json.dumps(certificate)[:99])
    (tmp_path / "deep.json").write_text("[" * 10**6)
    for damaged in ("cut.json", "deep.json", "absent.json", "case.json"):
        done = run(damaged)
        assert (done.returncode, done.stdout, done.stderr[:8]) == (2, "", "refused:")


def test_it_is_short_and_needs_only_the_standard_library():
    with open(verifier.__file__, encoding="utf-8") as file:
        source = file.read()
    nodes = list(ast.walk(ast.parse(source)))
    modules = {alias.name for node in nodes if isinstance(node, ast.Import) for alias in node.names}
    modules |= {node.module for node in nodes if isinstance(node, ast.ImportFrom)}
    assert modules <= sys.stdlib_module_names
    assert source.count("\n") <= 620


def test_its_defaults_are_the_parameters():
    assert Parameters().model_dump() == verifier.DEFAULTS


@pytest.mark.parametrize("part", [None, "parameters", "depot", "stations", "sevs", "mcv_types"])
def test_an_unknown_key_is_refused(part, certified):
    instance = case("fleet/two-types.json")
    content, (_, certificate) = instance.to_dict(), certified(instance)
    item = content if part is None else content[part]
    (item[0] if isinstance(item, list) else item)["rebate"] = 5
    with pytest.raises(verifier.Refusal, match="'rebate', which is not known"):
        verifier.verified_bound(content, certificate)


def test_a_missing_branch_counts_for_nothing(certified):
    instance = cocharge.load("nanjing-9")
    plan, whole = certified(instance)
    split = {"count": "mcvs", "at": 1, "below": whole["tree"], "above": {}}
    assert cocharge.verify(instance, whole | {"tree": split}).bound < 0.9 * plan.cost
    del split["above"]
    with pytest.raises(InputError, match="damaged"):
        cocharge.verify(instance, whole | {"tree": split})


def test_it_keeps_to_its_limits(certified, monkeypatch, tmp_path):
    instance = cocharge.load("nanjing-9")
    _, certificate = certified(instance)
    with pytest.raises(InputError, match="time limit"):
        cocharge.verify(instance, certificate, time_limit=1e-9)
    long = copy.deepcopy(certificate)
    long["memory"][0] *= 100
    with pytest.raises(InputError, match="too long a list"):
        cocharge.verify(instance, long)
    monkeypatch.setattr(verifier, "MAX_LABELS", 5)
    with pytest.raises(InputError, match="too many to price"):
        cocharge.verify(instance, certificate)
    monkeypatch.setattr(verifier, "MAX_BYTES", 100)
    with pytest.raises(InputError, match="has over 100 bytes"):
        cocharge.verify(instance, tmp_path / "proof.json")


def test_a_case_too_large_to_price_still_gets_a_true_certificate(certified, caplog):
    instance = cocharge.generate(1300, stations=5, parameters={"skip_cost": 90})
    plan, certificate = certified(instance, method="gasa", time_limit=0.2)
    assert "too large to verify routes" in caplog.text
    assert 0 < cocharge.verify(instance, certificate).bound <= plan.lower_bound


def test_a_file_that_cannot_be_written_is_refused_before_the_run(tmp_path):
    with pytest.raises(InputError, match="it is a folder"):
        cocharge.bound(cocharge.load("nanjing-9"), certificate=tmp_path)


def test_the_commands(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def run(line):
        return CliRunner().invoke(cli, line.split(), catch_exceptions=False)

    assert run("solve nanjing-9 --out plan.json --certificate proof.json").exit_code == 0
    lines = run("verify nanjing-9 proof.json plan.json").stdout.splitlines()
    assert [line[:15].strip() for line in lines[1:]] == [
        "verified bound", "plan's cost", "verified gap", "proved bound",
    ]  # fmt: skip
    (tmp_path / "piped.json").write_text(run("bound nanjing-9 --certificate -").stdout)
    reply = json.loads(run("verify nanjing-9 piped.json --json").stdout)
    assert reply["verified_bound"] == pytest.approx(443.8392)
    assert run("verify night-shift proof.json").exit_code == 2
    assert run("verify nanjing-9 proof.json plan.json --set horizon_min=200").exit_code == 1


def test_a_certificate_of_the_first_format_still_verifies():
    result = cocharge.verify(cocharge.load("night-shift"), CASES / "night-shift.certificate.json")
    assert result.bound == pytest.approx(596.6426, abs=1e-3)


@pytest.mark.parametrize("seed", tiered(range(30), 1))
def test_its_labels_are_never_above_a_real_route_with_recharges(seed):
    """Each order of each set is singled out in turn, so that no other route can hide a fault."""
    problem = problem_of(seed, 3, random_fleet_instance, recharge="anywhere", mcv_battery_kwh=70)
    routes, n = every_route(problem), problem.size
    rounded = verifier.Case(problem.instance.to_dict(), {}, False, 600)
    for (kind, order), cost in zip(routes.keys, routes.cost, strict=True):
        graph, prize = rounded.graphs[kind], rounded.money(2 * cost + 1)
        pairs = {arc: graph.pairs[arc] - prize * (arc[1] == n) for arc in pairwise((n, *order, n))}
        memory = verifier.memory_of(graph, [[]] * n, [0] * n)
        least = [verifier.cheapest_route(graph, pairs, memory, [], way) for way in (False, True)]
        assert least[0] <= least[1] + prize // 10**7
        assert (least[1] + prize) * rounded.unit <= cost * (1 + 1e-9)
