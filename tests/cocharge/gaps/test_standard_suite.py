"""The suite is frozen, its plans are valid, and an instance is found by its content alone."""

import json
import shutil

import pytest
from click.testing import CliRunner

import cocharge
from cocharge import InputError, best_known, load, suite
from cocharge.cli import cli
from cocharge.gaps import standard_suite
from cocharge.gaps.standard_suite import PLAN_SUFFIX, digest, name_in_suite
from instances.cases import SUITE, bundled_file
from instances.plan import proves_optimal

# Version 1, in order of size. People publish results under these names: never change a digest.
FROZEN = {
    "paper": """
        e8e631d9be47ca93 6bb22e918e88f288 fd9f862fa992c0de 37d19263ad2960a2 ead6eea247f813e0
        83f644c7ff75a0c7 a837b0c48df58b79 2fe49d97e2565745 4c8137bf5a0aeade
    """,
    "hard": """
        70d80e95317f9d6d 2e83d5964c5f2aab 2f2c8c20c4f90476 2de0a518cc5f9b57 1743f8f29eb7b30e
        eab402b6938eeb5f b20ff37dd0fac222 acce0c08063372a0 0c507051b0d04a2f
    """,
    "hubs": """
        0575c50124ef5ce7 a1307bf48a63ac8e ca17067ad50f9224 5a320c6491e911b2 e1c24f7cb677d6c6
        2f27d06755433598 c9c52107f6e4901b d062bfe1962759cf d64899281c1c6b3c
    """,
    "vans": """
        1a4b00157f83a820 fbc9265df065736e 8efc77bc13b4b116 72e70d141e1cd66e 12397b473a57c32a
        6adc4e4431e85e10 3664de8b15ada3b3 4bee5df07dcb2405 e25f66676299200a
    """,
    "free": """
        6aa1b017e38b6e62 20a5e57b56275fbf 9a88039d4115d21c ba5e3895d5b40d88 f35fbe9e9924f0fd
        53317f014781e1f5 87900a99b0ff81b2 a4b01e4fabf97b07 282455f0af78f700
    """,
    "fleet": """
        6495e8822f47d41e 6b4a3fea12e84f40 e87f3b95d3ca4ea9 61e46d17f5c0fd9e 5453d24c2700055f
        0eeab22321fe1583 f5b57434a4c33b40 cba9979620799f30 d476bf4c74fe59b2
    """,
}


@pytest.mark.parametrize("family", FROZEN)
def test_the_instances_are_frozen(family):
    assert [digest(instance) for instance in suite(family)] == FROZEN[family].split()


@pytest.mark.parametrize("name", SUITE)
def test_each_plan_is_valid_at_its_stored_cost(name):
    instance, (_, size) = load(name), SUITE[name]
    assert (instance.name, len(instance.planned), instance.synthetic) == (name, size, True)
    stored = json.loads(bundled_file(name, PLAN_SUFFIX).read_text())
    plan = best_known(instance)  # which raises if the checker objects
    assert plan.cost == pytest.approx(stored["cost"], rel=1e-12)
    assert 0 < stored["lower_bound"] <= stored["cost"]
    assert plan.lower_bound == pytest.approx(stored["lower_bound"], rel=1e-12)
    assert (plan.status == "optimal") == proves_optimal(plan.cost, plan.lower_bound)


def test_the_whole_is_under_three_megabytes():
    folder = bundled_file("paper-10").parents[1]
    assert sum(path.stat().st_size for path in folder.rglob("*.*")) < 3_000_000


def test_filters():
    def names(*args, **options):
        return [instance.name for instance in suite(*args, **options)]

    assert names() == list(SUITE)
    assert names("vans", max_size=30) == ["vans-10", "vans-20", "vans-30"]
    assert names(["hard", "paper"], 41) == ["paper-41", "hard-41"]
    assert names("free", size=(n for n in (1000, 10))) == ["free-10", "free-1000"]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"family": "van"}, "family: the suite has no 'van'; choose from paper, hard"),
        ({"size": [10, 40]}, "size: the suite has no 40; choose from 10, 20"),
        ({"max_size": "100"}, "max_size: should be a whole number"),
        ({"max_size": 9}, "at least 10, got 9"),
    ],
)
def test_a_bad_filter_is_named(options, message):
    with pytest.raises(InputError, match=message):
        suite(**options)


def test_a_copy_is_found_whatever_its_name_and_order(tmp_path):
    original = load("fleet-20")
    copy = original.replace(
        name="mine", description="", synthetic=False, start_time="22:00",
        sevs=original.sevs[::-1], mcv_types=original.mcv_types[::-1],
    )  # fmt: skip
    copy.save(tmp_path / "mine.json")
    plan = best_known(load(tmp_path / "mine.json"))
    assert (plan.instance, plan.start_time) == ("mine", "22:00")
    assert plan.cost == pytest.approx(best_known(original).cost)


def test_no_changed_rule_or_number_is_found():
    fleet = load("fleet-10")

    def with_first(part, **changes):
        first, *rest = getattr(fleet, part)
        return fleet.replace(**{part: [first.replace(**changes), *rest]})

    places = range(len(fleet.places))
    changed = [
        fleet.with_parameters(windows="hard"),
        fleet.with_parameters(skip_cost=None),  # back to a default
        fleet.with_parameters(mcv_cost_per_km=1e-9),
        fleet.with_modes({"1": "mobile"}),
        fleet.with_sevs(sev.id for sev in fleet.sevs[1:]),
        fleet.replace(depot=cocharge.Place(x=0, y=0)),
        fleet.replace(travel_min=[[2 * fleet.km(a, b) for b in places] for a in places]),
        with_first("sevs", soc=fleet.sevs[0].soc + 1e-12),
        with_first("sevs", id="other"),
        with_first("stations", plugs=0),
        with_first("depots", x=4),
        with_first("mcv_types", count=2),
        load("nanjing-41").replace(name="paper-41"),
    ]
    assert [best_known(instance) for instance in changed] == [None] * len(changed)


def test_a_later_optional_key_changes_no_digest():
    class LaterParameters(cocharge.Parameters):
        max_route_km: float | None = None

    class Later(cocharge.Instance):
        parameters: LaterParameters
        ferries: tuple[str, ...] = ()

    for name in ("paper-10", "fleet-10"):
        now = load(name)
        later = Later(**dict(now) | {"parameters": dict(now.parameters)})
        assert name_in_suite(later) == name
        assert name_in_suite(later.with_parameters(max_route_km=50)) is None
        assert name_in_suite(later.replace(ferries=["one"])) is None


def test_a_damaged_plan_is_never_returned(tmp_path, monkeypatch):
    instance = load("paper-10")
    best_known(instance).replace(routes=()).save(tmp_path / "plan.json")
    monkeypatch.setattr(standard_suite, "load_plan", lambda _: cocharge.load_plan("plan.json"))
    monkeypatch.chdir(tmp_path)
    with pytest.raises(cocharge.InternalError, match="the stored plan of paper-10 is invalid"):
        best_known(instance)


def test_a_name_is_not_an_instance():
    with pytest.raises(InputError, match="read it with load"):
        best_known("paper-10")


def test_a_users_file_comes_before_a_name_but_not_into_the_suite(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copy(bundled_file("nanjing-9"), "hubs-10")
    standard_suite._instance.cache_clear()
    assert load("hubs-10").name == "nanjing-9"
    assert suite("hubs", 10)[0].name == "hubs-10"


def test_the_command_line_takes_a_name_and_mends_a_wrong_one(tmp_path):
    best_known(load("vans-20")).save(plan := tmp_path / "plan.json")
    assert CliRunner().invoke(cli, ["check", "vans-20", str(plan)]).exit_code == 0
    with pytest.raises(InputError, match="did you mean 'vans-100'"):
        load("vans100")
