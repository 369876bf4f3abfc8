from itertools import combinations, pairwise, product

import numpy as np
import pytest

from cocharge.reports.canvas import Canvas
from cocharge.reports.map_layout import MapLayout
from cocharge.reports.review import review
from cocharge.reports.style import (
    ROUTE_COLOURS,
    route_colour,
    route_dashes,
    short_names,
    time_ticks,
)
from cocharge.reports.timeline_layout import battery_curve, stop_rows
from instances.instance import Instance
from tests.cocharge.reports.samples import RULES, city, hostile, plain_plan, rule, without_positions


def pictured_km(instance):
    canvas = Canvas(instance)
    assert (canvas.pixels > 0).all()
    assert (canvas.pixels < (canvas.width, canvas.height)).all()
    return np.linalg.norm(canvas.pixels[:, None] - canvas.pixels, axis=2) * canvas.km_per_pixel


def across_the_antimeridian():
    sevs = [{"id": "a", "lat": -16.9, "lon": -179.95, "soc": 0.2}]
    return Instance(depot={"lat": -16.8, "lon": 179.95}, sevs=sevs)


@pytest.mark.parametrize(
    "instance",
    [city(9)[0], hostile()[0], across_the_antimeridian(), without_positions(city(250)[0])],
    ids=["flat", "geographic", "antimeridian", "matrix"],
)
def test_the_map_is_to_scale(instance):
    places = np.arange(len(instance.places))
    km = instance.km(places[:, None], places)
    np.testing.assert_allclose(pictured_km(instance), km, rtol=0.002, atol=1e-6)


def test_north_is_up_and_east_is_right():
    depot, station = Canvas(hostile()[0]).pixels[:2]
    assert station[0] > depot[0]
    assert station[1] < depot[1]


@pytest.mark.parametrize("name", RULES)
def test_every_sev_is_on_the_map_once_and_none_hides_another(name):
    checked = review(*rule(name))
    markers = MapLayout(checked).markers
    assert sum(marker.count for marker in markers) == len(checked.instance.places)
    shown = [(m.x + m.shift[0], m.y + m.shift[1]) for m in markers if m.kind != "charged"]
    assert len(set(shown)) == len(shown)


def test_a_far_sev_that_needs_no_charge_does_not_shrink_the_map():
    instance = city(9)[0]
    far = instance.replace(sevs=[*instance.sevs, {"id": "far", "x": 500, "y": 0, "soc": 0.9}])
    assert Canvas(far).km_per_pixel == Canvas(instance).km_per_pixel
    assert Canvas(far).out_of_frame == 1


def test_labels_that_would_overlap_are_held_back():
    instance = city(100)[0]
    instance = instance.replace(sevs=[sev.replace(id=f"CAR {sev.id}") for sev in instance.sevs])
    markers = MapLayout(review(instance, plain_plan(instance))).markers
    shown = [marker for marker in markers if marker.label_fits]
    assert 30 < len(shown) < len(markers)
    for a, b in combinations(shown, 2):
        dx, dy = np.abs(
            np.sum([(a.x - b.x, a.y - b.y), a.shift, a.label_at], 0) - b.shift - b.label_at
        )
        assert dx > 3 * (len(a.label) + len(b.label)) or dy > 9


@pytest.mark.parametrize("name", RULES)
def test_the_battery_curve_agrees_with_the_replay(name):
    checked = review(*rule(name))
    for stops in checked.routes.values():
        times, levels = np.array(battery_curve(stops)).T
        assert (np.diff(times) >= -1e-4).all()
        assert levels[[0, -1]] == pytest.approx([stops[0].level_kwh, stops[-1].level_kwh], abs=1e-4)
        for k, (stop, following) in enumerate(pairwise(stops), start=1):
            if following.place <= 1 and stop.end > stop.start:
                free = max(earlier.end for earlier in stops[:k])
                assert np.interp(free, times, levels) == pytest.approx(stop.level_kwh, abs=1e-3)


def test_lateness_runs_from_the_end_of_the_window_to_the_start():
    checked = review(*rule("late-is-paid"))
    rows = [row for stops in checked.routes.values() for row in stop_rows(checked, stops)]
    late = [bars for row in rows if "late" in (bars := {bar.activity: bar for bar in row.bars})]
    assert late
    for bars in late:
        assert bars["late"][1:] == pytest.approx((bars["window"].end, bars["service"].start))


def test_names_that_differ_in_the_middle_stay_apart():
    north, south = (f"Parking Garage {side} Level 2" for side in ("North", "South"))
    assert short_names([north, south, "Central Railway Station", "F1"], 14) == {
        north: "…North Level 2", south: "…South Level 2", "F1": "F1",
        "Central Railway Station": "Central…tation",
    }  # fmt: skip


@pytest.mark.parametrize("length", [3, 8, 14])
def test_no_two_short_names_are_alike(length):
    parts = (
        ["Parking Garage ", "Parking Tower ", ""],
        "NS",
        [" side, A", " side, B"],
        [" Level 2", ""],
    )
    names = [*map("".join, product(*parts)), "…N side, A", "x" * 40, "x" * 41]
    assert len(set(short_names(names, length).values())) == len(names)


def test_clock_ticks_are_round_and_cross_midnight():
    assert time_ticks(0, 300, "22:10")[2:5] == [(80, "23:30"), (110, "00:00"), (140, "00:30")]


def test_eighteen_routes_all_look_different():
    assert len({(route_colour(mcv), route_dashes(mcv)) for mcv in range(1, 19)}) == 18


# Machado, Oliveira and Fernandes (2009), at full severity, on linear RGB.
BLINDNESS = {
    "protan": [[0.152, 1.053, -0.205], [0.115, 0.786, 0.099], [-0.004, -0.048, 1.052]],
    "deutan": [[0.367, 0.861, -0.228], [0.280, 0.673, 0.047], [-0.012, 0.043, 0.969]],
    "tritan": [[1.256, -0.077, -0.179], [-0.078, 0.931, 0.148], [0.005, 0.691, 0.304]],
}


def least_difference(colours, blindness):
    linear = (np.array([list(bytes.fromhex(colour[1:])) for colour in colours]) / 255) ** 2.2
    seen = (linear @ np.transpose(BLINDNESS[blindness])).clip(0, 1) ** (1 / 2.2)
    differences = np.linalg.norm(seen[:, None] - seen, axis=2)
    return differences[np.triu_indices(len(colours), 1)].min()


def test_route_colours_stay_apart_for_colour_blind_readers():
    assert all(least_difference(ROUTE_COLOURS, kind) > 0.15 for kind in BLINDNESS)
    assert least_difference(["#d62728", "#2ca02c"], "deutan") < 0.15  # the usual red and green
