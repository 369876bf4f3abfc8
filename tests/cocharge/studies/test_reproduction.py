import re
from pathlib import Path

import pytest

import cocharge
from cocharge.studies.job import Job
from tests.cocharge.studies.helpers import rows, run
from tests.support import case

pytestmark = pytest.mark.usefixtures("in_empty_folder")


def test_the_experiments_on_the_published_sevs(solved):
    result = run("reproduce nanjing-9 --cities 3 --city-sevs 5 --out out")
    assert result.exit_code == 0
    table = rows("out/results.csv")
    scarce = [r for r in table if r["scheme"] == "fixed" and (r["drivers"] or r["plugs"] == "1")]
    assert {row["status"] for row in scarce} == {"optimal", "infeasible"}
    assert {row["status"] for row in table if row not in scarce} == {"optimal"}
    assert len(table) == 3 + 24 + 4 + 3 + 3 + 1 + 9 + 30 + 36 + 5
    # Tables 5 to 7 repeat a case each, and Figure 5 three. The mix repeats Table 5. The queues
    # repeat Figure 4, and solve the mobile scheme once for each reading of the prices. The
    # drivers repeat the six without a limit, and the mobile scheme at every level.
    assert len(solved) == len(table) - 6 - 4 - 3 - 8 - 6 - 10
    assert [float(r["mcv_cost"]) for r in table if r["experiment"] == "Table 5"] == [
        80,
        100,
        130,
        160,
    ]
    assert all("(synthetic)" in row["instance"] for row in table if row["experiment"] == "cities")
    assert solved[-1].instance.parameters.scheme == "cooperative"
    assert solved[-1].start is not None

    assert re.search(r"\nholds +Figure 4: .* the fixed scheme.*\n.*saves 26\.0%", result.stdout)
    assert re.search(r"\ndoes not hold +Figure 4: The mobile scheme costs more", result.stdout)
    assert (
        "prices, the mobile scheme costs 491.41 without queues, with no transfer" in result.stdout
    )
    assert "A mix of Table 5's sizes costs 403.84, with 2 × 600 kWh." in result.stdout
    assert "Against the paper's 800 kWh at 443.84, it saves 9.0%." in result.stdout
    page = Path("out/report.html").read_text(encoding="utf-8")
    for text in (
        "41 SEVs are not public",
        "443.84",
        "2094.8",
        "2155.7",
        "2227.5",
        "2323.5",
        "12.6%",
    ):
        assert text in page
    assert page.count('src="data:image/png') == 9
    assert "what a limit on drivers does" in page
    assert re.search(
        r"fixed scheme costs [\d.]+ without a limit, with \d drivers at", result.stdout
    )
    assert "://" not in page
    assert Path("out/plan.html").is_file()


def test_a_report_is_made_of_infeasible_and_failed_runs_too(solved, monkeypatch):
    solve = Job.solve
    monkeypatch.setattr(
        Job, "solve", lambda job: 1 / 0 if job.instance.parameters.max_parallel == 1 else solve(job)
    )
    instance = cocharge.generate(2, stations=0).with_parameters(max_mcvs=0).replace(name="<b>x")
    study = cocharge.reproduce(instance, out="out", cities=0)
    assert {trial.status for trial in study.trials} == {"infeasible", "error"}
    assert "0 hold here, 0 do not, and 21 are undecided" in str(study)
    page = Path("out/report.html").read_text(encoding="utf-8")
    assert "<b>" not in page
    assert "ZeroDivisionError" in page
    assert "max_mcvs=0" in page


@pytest.mark.slow
def test_an_experiment_reaches_types_that_have_values_of_their_own(solved):
    instance = case("fleet/two-types.json").with_sevs(["1", "2"])
    study = cocharge.reproduce(instance, out="out", cities=0)
    assert "An experiment's values replace those of every MCV type" in str(study)
    fleets = {
        tuple((kind.id, kind.mcv_battery_kwh, kind.mcv_cost) for kind in job.instance.fleet)
        for job in solved
    }
    assert tuple((kind.id, 1200, 160) for kind in instance.fleet) in fleets
    assert any({kind.max_parallel for kind in job.instance.fleet} == {1} for job in solved)
    assert [kind.mcv_battery_kwh for kind in solved[-1].instance.fleet] == [600, 800, 1000, 1200]
    assert solved[-1].start is not None
