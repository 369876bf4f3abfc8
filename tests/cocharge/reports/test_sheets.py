"""The page as a driver meets it: on a phone, on paper, and by keyboard."""

import csv
import json
import re

import pytest

import cocharge
from cocharge.gaps.standard_suite import digest
from cocharge.verifier import Case
from instances.instance import Instance
from instances.plan import Plan
from tests.cocharge.reports.samples import city, plain_plan, real_night

PHONE = {"width": 390, "height": 800}
OWN = {"lat": 50.0271, "lon": 8.0142}


def night():
    """SEV short was merged into the spot of long. The transfers are not in order of time."""
    instance, plan = real_night()
    sevs = [sev.replace(earliest=20) if sev.id == "b" else sev for sev in instance.sevs]
    transfers = [plan.transfers[0].replace(start=75), plan.transfers[1].replace(start=15)]
    columns = {"Address": "12 <i>Königstraße", "Route": "9", "type": "Zoe", "Car": "=1+1"}
    details = [
        {"kind": "sev", "id": "short", "columns": columns, "position": OWN},
        {"kind": "station", "id": "F", "columns": {"Address": "Market"}},
        {"kind": "sev", "id": "no longer here", "columns": {"Bay": "1"}},
    ]
    left_out = [{"id": "broken", "reason": "out of service"}]
    instance = instance.replace(sevs=sevs, details=details, left_out=left_out)
    return instance, plan.replace(transfers=transfers)


def one_route_each(*cars):
    sevs = [{"id": name, "x": x, "y": y, "soc": 0.2} for name, x, y in cars]
    visits = [[{"sev": sev["id"], "start": 60}] for sev in sevs]
    routes = [{"depart": 0, "load_kwh": 100, "visits": own} for own in visits]
    return Instance(depot={"x": 0, "y": 0}, sevs=sevs), Plan(routes=routes)


def centre(page, selector):
    box = page.locator(selector).bounding_box()
    return box["x"] + box["width"] / 2, box["y"] + box["height"] / 2


def test_the_stop_list_carries_columns_and_still_reads_back(tmp_path):
    instance, plan = night()
    cocharge.save_stops(instance, plan, tmp_path / "stops.csv")
    rows = list(csv.DictReader((tmp_path / "stops.csv").read_text("utf-8-sig").splitlines()))
    short = next(row for row in rows if row["id"] == "short")
    assert list(short)[-4:] == ["Address", "Route", "type (carried)", "Car"]
    assert list(short.values())[-4:] == ["12 <i>Königstraße", "9", "Zoe", "'=1+1"]
    assert (short["lat"], short["lon"], short["type"]) == ("50.0271", "8.0142", "<b>van")
    back = cocharge.load_solution(instance, tmp_path / "stops.csv")
    assert [route.sevs for route in back.routes] == [("long", "short")]
    cocharge.save_geojson(instance, plan, tmp_path / "plan.geojson")
    features = json.loads((tmp_path / "plan.geojson").read_text("utf-8"))["features"]
    point = next(f["geometry"] for f in features if f["properties"].get("id") == "short")
    assert point["coordinates"] == [OWN["lon"], OWN["lat"]]
    assert digest(instance) == digest(instance.replace(details=()))


def test_the_verifier_accepts_an_instance_with_details():
    instance = night()[0]
    content = instance.to_dict()
    assert "details" in content
    case = Case(content, {}, False, 10)
    assert [sev["id"] for sev in case.sevs] == [sev.id for sev in instance.planned]


def test_a_phone_shows_each_car_with_its_time_energy_and_links(show):
    page = show(*night())
    page.set_viewport_size(PHONE)
    rows = page.locator(".stops tr[data-car]").all()
    assert len(rows) == 4
    for row in rows:
        parts = [row.locator(part).first for part in (".name", ".when", ".energy", "a", ".maps")]
        boxes = [part.bounding_box() for part in parts]
        assert all(box["x"] >= 0 and box["x"] + box["width"] <= 390 for box in boxes)
        assert max(box["y"] for box in boxes[:3]) - min(box["y"] for box in boxes) < 10
        assert row.bounding_box()["height"] < 300
    assert [row.locator(".name").inner_text() for row in rows] == [
        "car long",
        "car short",
        "c",
        "b",
    ]
    assert rows[1].locator(".when").inner_text() == "22:40"
    assert "Address 12 <i>Königstraße" in rows[1].inner_text()
    assert "Address Market" in rows[2].inner_text()
    assert rows[1].locator("a").evaluate_all("all => all.map(a => a.href)") == [
        "geo:50.027100,8.014200",
        "https://maps.apple.com/?ll=50.027100,8.014200&q=50.027100,8.014200",
        "https://www.google.com/maps/search/?api=1&query=50.027100%2C8.014200",
    ]
    page.wait_for_function("() => markScale > 2")
    for _ in range(2):
        assert 11 <= page.locator("#map .label", has_text="north").bounding_box()["height"] <= 18
        page.click("#zoom-in")


@pytest.mark.parametrize("route", [1, 0])
def test_a_sheet_printed_alone_explains_itself_in_everyday_words(show, route):
    page = show(*night())
    page.evaluate("window.print = () => {}")
    page.click(f"#route-{route} .print")
    page.emulate_media(media="print")
    page.set_viewport_size({"width": 718, "height": 1000})  # A4, within margins of 1 cm
    text = page.inner_text("body")
    assert not re.search("SEV|MCV|notation|Apple", text)
    assert "Times are on the clock" in text
    assert "driving" in page.inner_text(".legend:visible")
    assert page.locator("table:visible").bounding_box()["width"] <= 718
    if route:
        assert text.strip().startswith("Route 1: <b>van")
        headings = page.locator("th:visible").all_inner_texts()
        rows = [
            row.locator("td").all_inner_texts() for row in page.locator("tbody tr:visible").all()
        ]
        assert [row[headings.index("end")] for row in rows] == ["", "23:30", "22:50", ""]
        assert [row[headings.index("leave")] for row in rows] == ["22:35", "", "23:30", ""]


def test_a_click_chooses_the_nearest_line_and_nothing_faded(show):
    page = show(*one_route_each(("a", 10, 0), ("b", 10, 0.1), ("c", 7, 0.03)))
    page.locator("#map").scroll_into_view_if_needed()
    depot = centre(page, "#map .depot")
    for route in "12":
        car = centre(page, f"#map [data-route='{route}'] circle")
        page.mouse.click((depot[0] + car[0]) / 2, (depot[1] + car[1]) / 2)
        assert page.evaluate("chosen") == route
        page.keyboard.press("Escape")
    page.mouse.click(*depot)
    assert page.evaluate("chosen") is None
    page.mouse.click(*centre(page, "#map [data-route='1'] circle"))
    page.mouse.click(*centre(page, "#map [data-route='2'] circle"))
    assert page.evaluate("chosen") == "1"
    page.mouse.click(*centre(page, "#map [data-route='3'] circle"))  # it lies on route 1's line
    assert page.evaluate("chosen") is None


def test_close_cars_keep_their_labels_on_their_own_sides_at_every_zoom(show):
    page = show(*one_route_each(("west", 4.99, 0), ("east", 5.01, 0), ("far", 10, 0)))
    page.click("#zoom-in", click_count=2)
    for _ in range(4):
        page.click("#zoom-in")
        page.evaluate("showMarkers()")
        cars = [centre(page, f"#map [data-route='{k}'] circle")[0] for k in (1, 2)]
        labels = [centre(page, f"#map [data-route='{k}'] .label")[0] for k in (1, 2)]
        assert labels[0] < sum(cars) / 2 < labels[1]


@pytest.mark.parametrize("large", [False, pytest.param(True, marks=pytest.mark.slow)])
def test_an_address_unfolds_its_sheet(show, monkeypatch, large):
    monkeypatch.setattr("cocharge.reports.page.LARGE_SEVS", 10 if large else 1000)
    page = show(*city(70))
    address = f"{page.url}#route-7"
    page.goto("about:blank")  # a reload would put back the place that was scrolled to before
    page.goto(address)
    page.wait_for_selector("#route-7 table")
    assert 0 <= page.locator("#route-7 table").bounding_box()["y"] < 900


def test_a_chosen_routes_list_is_one_tab_away(show):
    page = show(*city(70))
    page.focus("nav button[data-route='1']")
    for key in ("Enter", "ArrowDown", "Tab"):
        page.keyboard.press(key)
    assert page.evaluate("document.activeElement.id") == "choice-link"
    page.keyboard.press("Enter")
    page.wait_for_selector("#route-2 summary:focus")
    page.click("#fleet [data-route='3']")
    page.keyboard.press("Tab")
    assert page.evaluate("document.activeElement.hash") == "#route-3"


def test_the_search_says_what_becomes_of_any_car(show):
    page = show(*night())
    for text, found in {
        "SHORT": "Route 1: <b>van, at 22:40", "konigstr": "short", "b": "leaves at 23:13 for F",
        "left": "left uncharged", "bro-ken": "left out: out of service", "zz": "No car matches",
    }.items():  # fmt: skip
        page.fill("#search input", text)
        assert found in page.inner_text("#search")
    page.fill("#search input", "short")
    page.click("text=On the map")
    assert centre(page, "#found") == pytest.approx(centre(page, "#map .tether.end"), abs=1)
    assert centre(page, "#found")[0] > centre(page, "#map .group")[0] + 5
    for name in ("short", "left"):
        page.fill("#search input", name)
        page.keyboard.press("Enter")
        assert name in page.inner_text("tr.found:focus")


@pytest.mark.slow
def test_the_search_unpacks_the_row_on_a_large_page(show, monkeypatch):
    monkeypatch.setattr("cocharge.reports.page.LARGE_SEVS", 1000)
    instance = city(1100)[0]
    page = show(instance, plan := plain_plan(instance))
    page.wait_for_function("() => details !== null")
    for name in (plan.transfers[-1].sev, plan.routes[50].sevs[0]):
        page.fill("#search input", name)
        page.keyboard.press("Enter")
        assert page.inner_text("tr.found:focus .name").split()[-1] == name
