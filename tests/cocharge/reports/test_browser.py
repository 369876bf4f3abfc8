"""The report in headless Chromium."""

import re

import pytest

from instances.checker import check
from instances.plan import Plan
from tests.cocharge.reports.samples import HOSTILE, city, hostile, rule, without_positions

PLACES = ("#map", "#fleet", "#drivers")


def bright_routes(page, place):
    script = """parts => parts
        .filter(part => getComputedStyle(part).opacity * getComputedStyle(part).fillOpacity === 1)
        .map(part => Number(part.dataset.route))"""
    return set(page.eval_on_selector_all(f"{place} [data-route]", script))


def headline(page):
    return [page.inner_text(f"#{name}") for name in ("status", "cost", "bound", "gap")]


def test_the_headline_and_the_charts_show_the_checked_numbers(show):
    instance, plan = city(9)
    cost = check(instance, plan).cost
    history = [{"seconds": 0.1, "cost": 1.1 * cost}, {"seconds": 1, "cost": cost, "lower_bound": 9}]
    page = show(instance, plan.replace(lower_bound=0.9 * cost, history=history, seconds=2))
    assert headline(page) == ["feasible", f"{cost:,.2f}", f"{0.9 * cost:,.2f}", "10.00%"]
    assert page.inner_text("h1") == "city-9-seed-1 (synthetic)"
    costs = page.locator("#breakdown td:nth-child(2)").all_inner_texts()
    *parts, total = (float(text.replace(",", "")) for text in costs)
    assert sum(parts) == pytest.approx(total, abs=0.05)
    assert page.locator("#history polyline[points*=',']").count() == 2
    assert page.locator(".battery").count() == len(plan.routes)
    assert page.locator(".card .chart .bar.window").count() == sum(len(r.sevs) for r in plan.routes)


@pytest.mark.parametrize(
    "handle",
    ["nav button[data-route='2']", "#fleet [data-route='2']", "#route-2 summary",
     "#map [data-route='2'] circle >> nth=-1"],
)  # fmt: skip
def test_choosing_a_route_anywhere_highlights_it_everywhere(show, handle):
    instance, plan = city(20)
    page = show(instance, plan)
    everything = [bright_routes(page, place) for place in PLACES]
    assert all(routes >= {1, 2, 3} for routes in everything)
    page.click(handle)
    assert [bright_routes(page, place) for place in PLACES] == [{2}] * 3
    assert page.locator("[aria-pressed=true]").inner_text().startswith("MCV 2")
    assert page.is_visible("#route-2 table")
    page.keyboard.press("Escape")
    assert [bright_routes(page, place) for place in PLACES] == everything


@pytest.mark.slow
def test_a_thousand_sevs_show_labels_only_when_asked(show):
    instance, plan = city(1000)
    page = show(instance, plan)

    def labels():
        script = "all => all.filter(l => l.getBBox().width).map(l => l.textContent)"
        return page.eval_on_selector_all("#map .label", script)

    assert labels() == ["depot"]
    assert page.locator(".card[open]").count() == 0
    page.click("nav button[data-route='40']")
    assert set(re.findall(r"\d+", " ".join(labels()))) == set(plan.routes[39].sevs)
    page.click("#choice-clear")
    page.click("#zoom-in", click_count=2)
    assert len(labels()) > 500


def test_zooming_keeps_markers_and_the_scale_true_and_dragging_pans(show):
    page = show(*city(9))
    size = page.locator("#map .depot").bounding_box()["width"]
    km = float(page.inner_text("#scale").split()[0])
    page.click("#zoom-in")
    before = page.locator("#map .depot").bounding_box()
    assert before["width"] == pytest.approx(size, abs=0.1)
    assert page.inner_text("#scale") == f"{km / 2:g} km"
    page.mouse.move(500, 600)
    page.mouse.down()
    page.mouse.move(440, 600, steps=3)
    page.mouse.up()
    assert page.locator("#map .depot").bounding_box()["x"] == pytest.approx(before["x"] - 60, abs=1)


def test_ids_stay_text_and_times_are_on_the_clock(show):
    page = show(*hostile())
    assert page.locator("b, i, u, s, img").count() == 0
    assert page.locator("script").count() == 1
    text = page.inner_text("#drivers")
    assert all(name in text for name in HOSTILE)
    assert "23:40 – 03:00" in text
    assert page.title().startswith("<i>fleet</i> $x$")


def pages(page):
    return len(re.findall(rb"/Type\s*/Page\b", page.pdf()))


def test_printing_gives_each_driver_a_page_even_if_folded(show):
    instance, plan = city(70)
    page = show(instance, plan)
    assert not page.is_visible("#route-1 table")
    assert pages(page) > len(plan.routes) + 1
    page.click("#route-3 summary")
    page.evaluate("window.print = () => {}")
    page.click("#route-3 .print")
    page.emulate_media(media="print")
    assert page.locator("table:visible").count() == 1
    assert page.is_visible("#route-3 table")
    assert pages(page) == 1


def test_a_broken_plan_is_flagged_and_its_proof_withheld(show):
    instance, plan = rule("parallel-chain")
    plan = plan.replace(status="optimal", lower_bound=plan.cost)
    page = show(instance.with_parameters(max_parallel=1), plan)
    assert headline(page)[0::2] == ["invalid", "–"]
    assert "parallel-limit" in page.inner_text("[role=alert]")


def test_results_with_little_to_draw(show):
    instance, plan = city(9)
    page = show(instance, Plan(status="infeasible", reason="nothing can serve SEV 3"))
    assert headline(page) == ["infeasible", "–", "–", "–"]
    assert "Nothing can serve SEV 3" in page.inner_text("header")
    assert page.locator("#map .unserved").count() == 9
    assert headline(show(*rule("nobody-to-charge")))[1] == "0.00"
    assert "This is a sketch" in show(without_positions(instance), plan).inner_text("body")


def test_a_phone_needs_no_sideways_scrolling(show):
    page = show(*hostile())
    page.set_viewport_size({"width": 390, "height": 800})
    assert page.evaluate("document.documentElement.scrollWidth") <= 390


@pytest.fixture
def large(show, monkeypatch):
    """The report of 1,100 SEVs, of which 275 are transferred, as a large page."""
    monkeypatch.setattr("cocharge.reports.page.LARGE_SEVS", 1000)
    instance, plan = city(1100)
    page = show(instance, plan)
    page.wait_for_function("() => details !== null")
    return page, plan


def test_a_large_page_unpacks_only_what_is_asked_for(large):
    page, plan = large
    assert page.locator(".card table, #unpacked *").count() == 0
    page.click("nav button[data-route='40']")
    page.wait_for_selector("#route-40 table")
    assert page.locator(".card table").count() == 1
    names = page.locator("#route-40 td.text").all_inner_texts()[1:-1]
    assert [name.split()[1] for name in names] == list(plan.routes[39].sevs)
    labels = page.locator("#unpacked .label").all_text_contents()
    assert sorted(re.findall(r"\d+", " ".join(labels))) == sorted(plan.routes[39].sevs)
    assert bright_routes(page, "#map") == {40}

    page.click("#choice-clear")
    page.click("#zoom-in", click_count=2)
    page.wait_for_selector("#unpacked .label")
    assert 5 < page.locator("#unpacked .label").count() < 300

    page.click("#route-0 > summary")
    page.click("#route-0 details:last-of-type summary")
    page.wait_for_selector("#route-0 table")
    assert page.locator("#route-0 tbody tr").count() == len(plan.transfers) - 250


@pytest.mark.slow
def test_a_large_page_prints_every_stop(large):
    page, plan = large
    page.evaluate("window.dispatchEvent(new Event('beforeprint'))")
    stops = sum(len(route.visits) + 2 for route in plan.routes) + len(plan.transfers)
    assert page.locator(".stops tbody tr").count() == stops
    assert page.locator("#drivers details:not([open])").count() == 0
