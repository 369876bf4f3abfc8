"""Types, depots, plugs, queues and skipped SEVs, in every output."""

import numpy as np
import openpyxl
import pytest

from cocharge.reports.canvas import Canvas
from cocharge.reports.map_figure import plot_map
from cocharge.reports.page import save_report
from cocharge.reports.plugs import station_loads
from cocharge.reports.review import review
from cocharge.reports.stops import save_stops
from cocharge.reports.timeline_figure import plot_timeline
from cocharge.reports.timeline_layout import stop_rows
from instances.plan import Plan
from tests.cocharge.reports.samples import RULES, city, hostile, real_night, rule, without_positions
from tests.cocharge.reports.test_figures import svg_text
from tests.cocharge.reports.test_tables import csv_rows, features

VAN, NORTH = "<b>van", "<u>north"
STEPS = [(2, 0, 2), (15, 1, 1), (75, 1, 0), (135, 0, 0)]  # minute, charging, queueing


def test_a_stations_load_counts_those_that_charge_and_those_that_queue():
    busy, closed = station_loads(review(*real_night()))
    np.testing.assert_allclose(busy.steps, STEPS, atol=0.01)
    assert (busy.peak, busy.top, round(busy.queue_min)) == (1, 2, 13 + 73)
    assert (closed.plugs, closed.steps, closed.peak) == (0, [], 0)


@pytest.mark.parametrize("name", RULES)
def test_the_loads_agree_with_the_checker(name, tmp_path):
    checked = review(*rule(name))
    loads = [load for load in station_loads(checked) if load.plugs is not None]
    assert [(load.station, load.plugs, load.transfers, load.peak) for load in loads] == [
        (use.station, use.plugs, use.transfers, use.peak) for use in checked.plan.plug_use
    ]
    save_report(*rule(name), tmp_path / "report.html")
    assert f'id="cost">{checked.plan.cost:,.2f}<' in (tmp_path / "report.html").read_text("utf-8")


def test_an_mcv_drives_on_when_the_longest_service_of_a_group_ends():
    checked = review(*real_night())
    home = {bar.activity: bar for bar in stop_rows(checked, checked.routes[1])[-1].bars}
    assert home["drive"].start == 90
    assert home["window"][1:] == (30, 200)


def test_the_stop_list(tmp_path):
    rows = csv_rows(*real_night(), tmp_path)
    assert [(row["kind"], row["id"], row["type"], row["depot"]) for row in rows] == [
        ("depart", NORTH, VAN, NORTH), ("service", "long", VAN, NORTH),
        ("service", "short", VAN, NORTH), ("return", NORTH, VAN, NORTH),
        ("transfer", "b", "", ""), ("transfer", "c", "", ""), ("skipped", "left", "", ""),
    ]  # fmt: skip
    assert (float(rows[0]["lat"]), rows[0]["latest_clock"]) == (50 + 4 / 111.2, "01:20")
    assert [round(float(row["queue"])) for row in rows[4:6]] == [13, 73]
    assert rows[-1]["cost"] == "45.0"


def test_the_papers_cases_get_no_further_columns_or_sheets(tmp_path):
    assert list(csv_rows(*hostile(), tmp_path)[0])[-1] == "instance"
    save_stops(*hostile(), tmp_path / "stops.xlsx")
    assert openpyxl.load_workbook(tmp_path / "stops.xlsx").sheetnames == ["Sheet"]


def test_the_workbook_has_the_fleet_and_the_plugs(tmp_path):
    save_stops(*real_night(), tmp_path / "stops.xlsx")
    book = openpyxl.load_workbook(tmp_path / "stops.xlsx")
    assert book.active["A1"].value == "mcv"
    assert list(book["fleet"].values)[1:] == [("truck", "depot", 0, None), (VAN, NORTH, 1, 2)]
    assert list(book["plugs"].values)[2] == ("F", 1, 15, 75, 1, 1, "22:15", "23:15")


def test_geojson(tmp_path):
    found = features(*real_night(), tmp_path)
    about = {(f["properties"]["kind"], f["properties"].get("id")): f["properties"] for f in found}
    assert (about["depot", "depot"]["mcvs"], about["depot", NORTH]["mcvs"]) == (0, 1)
    assert (about["route", None]["type"], about["route", None]["depot"]) == (VAN, NORTH)
    assert (about["sev", "left"]["mode"], about["sev", "left"]["cost"]) == ("skipped", 45)
    assert round(about["sev", "c"]["queue"]) == 73
    assert about["station", "F"]["load"][1] == {"minute": 15, "charging": 1, "queueing": 1}
    line = next(f["geometry"] for f in found if f["properties"]["kind"] == "route")
    assert line["coordinates"][0] == line["coordinates"][-1] == [8, 50 + 4 / 111.2]


@pytest.mark.parametrize(
    ("plot", "texts"),
    [
        (plot_map, {f"MCV 1 ({VAN})", NORTH, "SEV left uncharged"}),
        (plot_timeline, {f"MCV 1 ({VAN})", f"depot {NORTH}", "SEV left", "station F", "plugs"}),
    ],
)
def test_the_figures(plot, texts, tmp_path):
    plot(*real_night(), path=tmp_path / "figure.svg")
    drawn = svg_text(tmp_path / "figure.svg")
    assert texts <= set(drawn)
    assert any(f"(1 × {VAN}), 2 transfers, 1 SEV left uncharged" in text for text in drawn)


def test_the_page(show):
    page = show(*real_night())

    def cells(row):
        return page.locator(f"{row} td").all_inner_texts()

    assert page.locator("b, u").count() == 0
    assert cells("#types tr:last-child")[:6] == [VAN, NORTH, "1", "2", "22:30 – 01:20", "120"]
    assert cells("#stations tbody tr:first-child") == ["F", "1", "2", "1", "86.0"]
    assert [cells("#skipped")[k] for k in (0, 2, 4)] == ["left", "10%", "45.00"]
    assert f"from depot {NORTH}" in page.inner_text("#route-1 summary")
    assert "loads 90.0 of 120 kWh" in page.inner_text("#route-1 summary")
    assert "73.0" in cells("#route-0 tr:last-child")
    assert page.locator("#map .depot").count() == 2
    assert page.locator("#map .skipped").count() == 1
    charging, queueing, limit = (
        page.locator(f"#plugs .{part}").evaluate("part => part.getBBox().y")
        for part in ("charging", "queueing", "limit")
    )
    assert queueing < charging == pytest.approx(limit, abs=0.1)


def test_each_stop_links_to_the_drivers_own_map(show):
    instance, plan = real_night()
    page = show(instance, plan)

    def links(card):
        return page.eval_on_selector_all(
            f"{card} table a[href^=geo]", "all => all.map(a => a.href)"
        )

    north, spot = "geo:50.035971,8.000000", "geo:50.026978,8.013986"
    assert links("#route-1") == [north, spot, spot, north]
    assert links("#route-0")[:2] == ["geo:50.000000,8.027972", "geo:50.000000,8.041958"]
    assert show(*city(9)).locator("a[href^=geo]").count() == 0


@pytest.mark.parametrize(
    "change",
    [
        lambda plan: {"routes": [plan.routes[0].replace(depart=0)] * 3},
        lambda plan: {"transfers": [t.replace(start=None) for t in plan.transfers]},
        lambda plan: {"transfers": [t.replace(station="G") for t in plan.transfers]},
        lambda plan: {"skipped": ["left", "left", "b"]},
    ],
)
def test_a_plan_that_breaks_the_rules_is_still_drawn(change, tmp_path):
    instance, plan = real_night()
    plan = plan.replace(**change(plan))
    save_report(instance, plan, tmp_path / "report.html")
    assert "This plan fails the check" in (tmp_path / "report.html").read_text("utf-8")
    for plot in (plot_map, plot_timeline):
        assert "fails the check" in plot(instance, plan).texts[1].get_text()


@pytest.mark.parametrize("save", [save_report, lambda *a: plot_timeline(*a[:2], path=a[2])])
def test_no_plan_and_a_plan_that_skips_everyone(save, tmp_path):
    instance, path = real_night()[0], tmp_path / "out.svg"
    save(instance, Plan(status="infeasible"), path)
    assert "infeasible" in path.read_text("utf-8")
    save(instance, Plan(skipped=[sev.id for sev in instance.sevs]), path)
    assert "325.00" in path.read_text("utf-8")


def test_a_sketch_survives_missing_ways():
    instance = without_positions(city(30)[0])
    km = instance.distance_km.km
    gaps = instance.replace(distance_km=np.where(km > np.quantile(km, 0.8), np.inf, km))
    canvas = Canvas(gaps)
    drawn = np.linalg.norm(canvas.pixels[:, None] - canvas.pixels, axis=2) * canvas.km_per_pixel
    np.testing.assert_allclose(drawn, km, atol=0.03 * km.max())
