"""Routers' replies, laid out as each one's documentation has them, with made-up numbers."""

import json

import numpy as np
import pytest

from cocharge import solve
from instances.readers import load
from instances.readers.roads.requests import places_text
from tests.instances.readers.roads.maps import at, instance_at
from tests.instances.readers.samples import STANDARDS, refusal

POINTS = [(0, 0), (3, 0), (0, 4), (0.3, 4)]
FLEET = instance_at(POINTS[0], *POINTS[2:], stations=POINTS[1:2])
KM = np.array([[0, 4, 5, 5.5], [4.5, 0, 6, 6.5], [5, 7, 0, 0.4], [6, 7.5, 0.5, 0]])
MINUTES = 1.5 * KM


def on_road(points):
    return [at(east + 0.02, north) for east, north in points]


def osrm(points=POINTS, km=KM, snap="distance"):
    ends = [{"location": [p["lon"], p["lat"]], snap: 20.0} for p in on_road(points)]
    tables = {"distances": (1000 * km).tolist(), "durations": (90 * km).tolist()}
    return {"code": "Ok", "sources": ends, "destinations": ends} | tables


def openrouteservice(points=POINTS, unit="m", per_km=1000):
    reply = osrm(points, snap="snapped_distance") | {"distances": (per_km * KM).tolist()}
    del reply["code"]
    return reply | {"metadata": {"service": "matrix", "query": {"units": unit}}}


def valhalla(points=POINTS, unit="kilometers", per_km=1):
    table = [
        [
            {"from_index": i, "to_index": j, "distance": per_km * km, "time": round(90 * km)}
            for j, km in enumerate(row)
        ]
        for i, row in enumerate(KM.tolist())
    ]
    ends = on_road(points)
    return {"sources_to_targets": table, "sources": ends, "targets": ends, "units": unit}


@pytest.fixture
def saved(write):
    return lambda reply: write(json.dumps(reply), "reply.json")


GRAPHHOPPER = {"distances": (1000 * KM).tolist(), "times": (90 * KM).tolist(), "info": {"took": 1}}
REPLIES = {
    "GraphHopper": GRAPHHOPPER,
    "GraphHopper's batch": {"status": "finished", "solution": GRAPHHOPPER},
    "OSRM": osrm(),
    "OSRM with skip_waypoints": {k: v for k, v in osrm().items() if isinstance(v[0], str | list)},
    "openrouteservice": openrouteservice(),
    "openrouteservice in km": openrouteservice(unit="km", per_km=1),
    "openrouteservice in miles": openrouteservice(unit="mi", per_km=1 / 1.609344),
    "Valhalla": valhalla(),
    "Valhalla in miles": valhalla(unit="miles", per_km=1 / 1.609344),
    "Valhalla with wrapped places": valhalla() | {"sources": [on_road(POINTS)]},
    "Valhalla, concise": {
        "sources_to_targets": {"distances": KM.tolist(), "durations": (90 * KM).tolist()},
        "units": "kilometers",
    },
}


@pytest.mark.parametrize("name", REPLIES)
def test_a_reply_gives_both_matrices(saved, name, caplog):
    instance = load(FLEET, distances=saved(REPLIES[name]))
    assert instance.distance_km.values == pytest.approx(KM)
    assert instance.travel_min.values == pytest.approx(MINUTES)
    assert ("no coordinates" in caplog.text) == ("sources" not in REPLIES[name])


@pytest.mark.parametrize("router", [osrm, openrouteservice, valhalla])
def test_places_in_another_order_are_refused_even_if_close(saved, router):
    message = refusal(FLEET, distances=saved(router([*POINTS[:2], POINTS[3], POINTS[2]])))
    assert "point 3 is 0.32 km from SEV '1', which is at point 4" in message
    assert "convert --places" in message


def test_swapped_latitude_and_longitude_are_named(saved):
    reply = osrm()
    for end in reply["sources"]:
        end["location"].reverse()
    assert "longitude are swapped" in refusal(FLEET, distances=saved(reply))


def test_a_car_that_the_router_moved_far_is_named_or_dropped(saved):
    fleet = FLEET.replace(sevs=[FLEET.sevs[0], FLEET.sevs[1].replace(**at(2.32, 4))])
    reply = osrm()
    reply["sources"][3]["distance"] = 2000
    assert "SEV '2': is 2.00 km from where the router" in refusal(fleet, distances=saved(reply))
    instance = load(fleet, distances=saved(reply), drop_unservable=True)
    assert instance.distance_km.values == pytest.approx(KM[:3, :3])


def test_null_means_no_way(saved):
    reply = valhalla()
    reply["sources_to_targets"][2][1] |= {"distance": None, "time": None}
    instance = load(FLEET, distances=saved(reply))
    assert (instance.km(2, 1), instance.minutes(2, 1), instance.km(1, 2)) == (np.inf, np.inf, 6)


def test_cars_with_one_position_stay_at_one_spot(saved):
    points = [*POINTS[:3], POINTS[2]]
    fleet = instance_at(points[0], *points[2:], stations=points[1:2])
    instance = load(fleet, distances=saved(osrm(points)))
    assert instance.km(2, 3) == instance.km(3, 2) == instance.minutes(3, 2) == 0


def test_a_reply_may_leave_out_the_cars_that_need_no_charge(saved):
    fleet = instance_at(POINTS[0], POINTS[2], (7, 7, 0.9), POINTS[3], stations=POINTS[1:2])
    instance = load(fleet, distances=saved(osrm()))
    assert instance.distance_km[2].tolist() == [5, 7, 0, np.inf, 0.4]
    message = refusal(fleet, distances=saved(osrm(POINTS[:3], KM[:3, :3])))
    assert "has 3 places, but the instance has 4, or 5 with the SEVs" in message


def test_a_reply_with_only_times_goes_in_travel_times(saved):
    reply = {key: value for key, value in osrm().items() if key != "distances"}
    assert "give it as --travel-times" in refusal(FLEET, distances=saved(reply))
    instance = load(FLEET, travel_times=saved(reply), traffic=2)
    assert instance.distance_km is None
    assert instance.travel_min.values == pytest.approx(2 * MINUTES)


@pytest.mark.parametrize(
    ("reply", "cause"),
    [
        ({"code": "TooBig", "message": "Too many"}, "error message: Too many"),
        ({"error": {"code": 6004, "message": "Too many"}}, "error message: Too many"),
        ({"error_code": 154, "error": "Too far"}, "error message: Too far"),
        ({"message": "Cannot find point 2", "hints": []}, "error message: Cannot find point 2"),
        ({"weights": KM.tolist()}, "out_arrays distances and times"),
        ({"paths": []}, "is a route, and not the table"),
        ({"code": "Ok", "routes": []}, "is a route, and not the table"),
        (osrm() | {"distances": [[0, 1, 2, 3]]}, "from every place to every place"),
        (osrm() | {"durations": [[0]]}, "lists of different lengths"),
        (osrm() | {"durations": [["0"]]}, "should be a number"),
        (osrm() | {"sources": [{}]}, "it lacks 'location'"),
        (osrm(km=0 * KM), "all its distances are 0"),
        (valhalla() | {"units": "furlongs"}, "units: should be"),
        (valhalla() | {"sources_to_targets": valhalla()["sources_to_targets"][::-1]}, "indices"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_faulty_replies(saved, reply, cause):
    message = refusal(FLEET, distances=saved(reply))
    assert "reply.json: " in message
    assert cause in message


def test_the_listed_places_are_those_that_a_reply_needs_in_each_routers_own_order_of_axes():
    fleet = instance_at((0, 0), (5, 5, 0.9), (1, 2)).replace(depots=[{"id": "N"} | at(0, 9)])
    points = [at(0, 0), at(1, 2), at(0, 9)]
    lon_lat = [[p["lon"], p["lat"]] for p in points]
    path, query = places_text(fleet, "osrm").strip().split("?")
    assert query == "annotations=duration,distance"
    listed = [[float(number) for number in pair.split(",")] for pair in path.split(";")]
    assert np.array(listed) == pytest.approx(np.array(lon_lat), abs=1e-6)
    assert json.loads(places_text(fleet, "openrouteservice"))["locations"] == lon_lat
    assert json.loads(places_text(fleet, "graphhopper"))["points"] == lon_lat
    request = json.loads(places_text(fleet, "valhalla"))
    assert request["sources"] == request["targets"] == points
    rows = [line.split(",")[:2] for line in places_text(fleet, "csv").splitlines()]
    assert rows == [["id", "type"], ["depot", "depot"], ["2", "sev"], ["N", "depot"]]


def test_a_car_that_the_router_moved_a_little_gets_a_note(saved, caplog):
    reply = osrm()
    reply["sources"][3]["distance"] = 200
    load(
        FLEET.replace(sevs=[FLEET.sevs[0], FLEET.sevs[1].replace(**at(0.52, 4))]),
        distances=saved(reply),
    )
    assert "moved onto a road: SEV '2' by 200 m" in caplog.text


@pytest.mark.parametrize("option", ["distances", "travel_times"])
def test_graphhoppers_times_are_read(option):
    folder = STANDARDS / "replies"
    instance = load(folder / "fleet.csv", **{option: folder / "graphhopper.json"})
    assert instance.minutes(0, 1) == pytest.approx(11.6)


def test_a_hard_window_is_judged_on_the_replys_times():
    folder = STANDARDS / "reply-times-dropped"
    options = {"distances": folder / "matrix.json", "parameters": {"windows": "hard"}}
    plan = solve(load(folder / "cars.csv", **options), method="milp")
    assert (len(plan.routes), plan.cost) == (2, pytest.approx(241.18, abs=0.005))


@pytest.mark.parametrize(("fleet", "reply", "kept"), [("-near", "near", "B"), ("", "no-way", "AB")])
def test_a_null_duration_means_no_way_whatever_the_distance(fleet, reply, kept):
    instance = load(
        STANDARDS / f"replies/fleet{fleet}.csv",
        distances=STANDARDS / f"replies/valhalla-concise-{reply}.json",
        drop_unservable=True,
    )
    assert [sev.id for sev in instance.sevs] == list(kept)


def test_another_routers_reply_is_refused_with_the_routers_that_are_read():
    folder = STANDARDS / "replies"
    message = refusal(folder / "fleet.csv", distances=folder / "google-routes.json")
    assert "OSRM, Valhalla, GraphHopper or openrouteservice" in message
