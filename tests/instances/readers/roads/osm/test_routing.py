"""`load(roads=...)` on maps whose right answers can be worked out by hand."""

import csv
import pickle
import sys
from itertools import product

import numpy as np
import pytest

from cocharge import Instance, check, solve
from instances.distances import haversine_km
from instances.readers import load
from instances.readers.roads import coverage
from tests.instances.readers.roads.maps import at, instance_at, osm_xml, town, town_instance
from tests.instances.readers.samples import STANDARDS, refusal
from tests.support import public

STREET = [(0, 0), (4, 0)], {}
SQUARE = [(0, 0), (1, 0), (1, 1), (0, 1), (0, 0)]


@pytest.fixture
def on_map(write):
    def routed(instance, *ways, node_tags=None, **options):
        return load(instance, roads=write(osm_xml(*ways, node_tags=node_tags), "m.osm"), **options)

    return routed


def about(value):
    return pytest.approx(value, abs=0.003)


def minutes(value):
    return pytest.approx(value, abs=0.015)


def test_a_place_goes_to_the_nearest_point_of_a_road_and_not_to_a_node(on_map):
    instance = on_map(instance_at((0.5, 0.01), (3.2, -0.02), (1, 0.01)), STREET)
    assert instance.distance_km[0].tolist() == about([0, 2.7, 0.5])
    assert (instance.km(1, 2), instance.minutes(2, 1)) == (about(2.2), minutes(4.4))


@pytest.mark.parametrize("tags", [{"oneway": "yes"}, {"junction": "roundabout"}])
def test_one_way_means_round_the_block_even_on_one_segment(on_map, tags):
    instance = on_map(instance_at((0.2, 0), (0.7, 0)), (SQUARE, tags))
    assert (instance.km(0, 1), instance.km(1, 0)) == about((0.5, 3.5))


def test_the_distance_is_that_of_the_fastest_route_and_traffic_scales_only_the_time(on_map):
    bypass = [(0, 0), (0, 1), (4, 1), (4, 0)], {"maxspeed": "90"}
    free, jammed = (
        on_map(instance_at((0, 0), (4, 0)), STREET, bypass, traffic=t) for t in (1, 1.5)
    )
    assert (free.km(0, 1), free.minutes(0, 1)) == (about(6), minutes(4))
    assert (jammed.km(0, 1), jammed.minutes(0, 1)) == (about(6), minutes(6))


@pytest.mark.parametrize(("barrier", "km"), [("bollard", 3.6), ("gate", 0.4)])
def test_a_bollard_closes_the_road_but_each_side_can_be_reached(on_map, barrier, km):
    ways, closed = ([(0, 0), (0.5, 0), *SQUARE[1:]], {}), {(0.5, 0): {"barrier": barrier}}
    assert on_map(instance_at((0.3, 0), (0.7, 0)), ways, node_tags=closed).km(0, 1) == about(km)


def test_roads_that_cross_without_a_shared_node_do_not_meet(on_map):
    under, over = [(0, 0), (1, 0), (2, 0)], [(2, 0), (2, 1), (1, 1), (1, 0, "bridge"), (1, -1)]
    assert on_map(instance_at((0, 0), (1, -1)), (under, {}), (over, {})).km(0, 1) == about(6)


def test_fragments_are_passed_over_for_cars_and_for_the_depot(on_map):
    yards = [([(x - 0.05, 0.1), (x + 0.05, 0.1)], {"highway": "service"}) for x in (1, 3)]
    instance = on_map(instance_at((1, 0.1), (3, 0.1)), *yards, STREET)
    assert (instance.km(0, 1), instance.km(1, 0)) == about((2.2, 2.2))


def test_a_larger_network_across_the_river_does_not_take_the_depot(on_map):
    larger = [(k / 10, -0.3) for k in range(10)], {}
    assert on_map(instance_at((0, 0), (4, 0)), STREET, larger).km(0, 1) == about(4)


def test_a_street_is_preferred_to_the_tunnel_under_it(on_map):
    tunnel = [(0, 0), (0, 1), (2, 1), (2, -1)], {"tunnel": "yes"}
    assert on_map(instance_at((0, 0), (2, 0.01)), STREET, tunnel).km(0, 1) == about(2)


def test_a_square_with_only_a_way_out_is_left_by_it_and_reached_from_nearby(on_map):
    way_out = [(1, 0.2), (1, 1), (4, 1), (4, 0)], {"oneway": "yes"}
    instance = on_map(instance_at((0, 0), (1, 0.2)), STREET, way_out)
    assert (instance.km(0, 1), instance.km(1, 0)) == about((1.2, 8.8))


def test_cars_at_one_spot_stay_at_one_and_no_others_join_them(on_map):
    cars = (0.5, 0.02), (0.5, 0.02), (0.5, -0.08)
    instance = on_map(instance_at((0, 0), *cars), (SQUARE, {"oneway": "yes"}))
    assert instance.km(1, 2) == instance.km(2, 1) == instance.minutes(1, 2) == 0
    assert instance.km(1, 3) == about(0.1)
    assert instance.minutes(1, 3) == minutes(0.4)


def test_cars_are_merged_by_the_straight_line_before_one_way_streets_part_them(on_map):
    fleet = instance_at((0, 0), (0.5, 0), (0.52, 0))
    instance = on_map(fleet, (SQUARE, {"oneway": "yes"}), merge_within=30)
    assert instance.km(1, 2) == instance.km(2, 1) == 0


@pytest.mark.parametrize(
    ("fleet", "roads", "km", "time"),
    [
        ("fleet-private", "private-street", 3.45, 6.9),
        ("fleet-private-600", "private-street-600", 3.6, 7.2),
        ("fleet-private", "island", 1.45, 3.8),
        ("fleet-under-bridge", "flyover", 1.002, 2),
        ("fleet-under-bridge", "flyover-as-tunnel", 1.002, 2),
        ("fleet", "overpass-out-geom", 1, 2),
        ("fleet", "locations-on-ways", 1, 2),
        ("fleet", "gate-locked", 3, 6),
        ("fleet", "smoothness-impassable", 3, 6),
        ("fleet", "pedestrian-open", 1, 5.2),
        ("fleet", "history", 3, 6),
        ("fleet", "josm-delete", 3, 6),
        ("fleet-10km", "maxspeed-120", 10, 5),
        ("fleet-10km", "maxspeed-none", 10, 4),
        ("fleet-10km", "maxspeed-DE_rural", 10, 6),
    ],
)
def test_maps_are_read_by_their_own_rules(fleet, roads, km, time, caplog):
    instance = load(STANDARDS / f"osm/{fleet}.csv", roads=STANDARDS / f"osm/{roads}.osm")
    assert (instance.km(0, 1), instance.km(1, 0)) == about((km, km))
    assert instance.minutes(0, 1) == minutes(time)
    assert ("by a private road or gate: SEV 'A'" in caplog.text) == ("private" in roads)
    assert ("moved onto a road: SEV 'A' by 450 m" in caplog.text) == (roads == "island")


def test_a_road_that_was_deleted_in_an_editor_is_not_driven():
    folder = STANDARDS / "josm-deleted-road"
    instance = load(folder / "cars.csv", roads=folder / "town.osm")
    assert instance.km(0, 1) == about(5.004)
    assert instance == load(folder / "cars.csv", roads=folder / "right.osm")


PRIVATE = {"access": "private"}
U_TURN = [(0, 0), (0, 2), (1, 2), (1, 0)], {}


@pytest.mark.parametrize("gated", [False, True])
def test_a_private_street_serves_its_own_cars_and_is_no_short_cut(on_map, gated):
    street = [(0, 0), (0.1, 0), (0.9, 0), (1, 0)], {} if gated else PRIVATE
    gates = dict.fromkeys([(0.1, 0), (0.9, 0)], {"barrier": "gate"} | PRIVATE) if gated else None
    fleet = instance_at((0, 0), (1, 0), (0.3, 0), (0.4, 0), (0.8, 0))
    instance = on_map(fleet, U_TURN, street, node_tags=gates)
    assert instance.distance_km[0].tolist() == about([0, 5, 0.3, 0.4, 5.2])
    assert (instance.km(3, 2), instance.km(4, 1)) == about((0.1, 0.2))
    (path,) = instance.streets.paths([(instance.depot, instance.sevs[3])])
    assert haversine_km(path[:-1], path[1:]).sum() == about(5.2)


def test_a_one_way_private_street_is_entered_at_one_end_and_left_at_the_other(on_map):
    street = [(0, 0), (1, 0)], PRIVATE | {"oneway": "yes"}
    instance = on_map(instance_at((0, 0), (0.3, 0)), U_TURN, street)
    assert (instance.km(0, 1), instance.km(1, 0)) == about((0.3, 5.7))


def test_a_public_street_that_is_nearly_as_near_comes_before_a_private_one(on_map):
    drive = [(4, 0), (4, 0.03), (0, 0.03)], PRIVATE
    assert on_map(instance_at((0, 0), (1, 0.025)), STREET, drive).km(0, 1) == about(1)


def test_a_depot_on_private_ground_and_a_map_of_nothing_else(on_map):
    drive = [(0, 0), (0, 2)], PRIVATE
    assert on_map(instance_at((0, 2), (1, 0)), STREET, drive).km(0, 1) == about(3)
    assert on_map(instance_at((0, 2), (0, 1)), drive).km(0, 1) == about(1)


def test_the_way_to_a_place_counts_from_50_m_but_not_within_one_yard(on_map, caplog):
    instance = on_map(instance_at((0, 0), (1, 0.04), (2, 0.2), (2, 0.21), (3.5, 0.1)), STREET)
    assert instance.distance_km[0].tolist() == about([0, 1, 2.2, 2.21, 3.6])
    assert instance.minutes(2, 0) == minutes(4 + 0.8)
    assert (instance.km(2, 3), instance.km(2, 4)) == about((0.01, 1.8))
    assert "onto a road: SEV '3' by 210 m, SEV '2' by 200 m, SEV '4' by 100 m;" in caplog.text


def test_a_map_across_the_date_line(write):
    nodes = '<node id="1" lat="0" lon="179.99"/><node id="2" lat="0" lon="-179.99"/>'
    way = '<way id="1"><nd ref="1"/><nd ref="2"/><tag k="highway" v="residential"/></way>'
    car = {"id": "1", "soc": 0, "lat": 0, "lon": -179.995}
    instance = Instance(depot={"lat": 0, "lon": 179.995}, sevs=[car])
    roads = write(f'<osm version="0.6">{nodes}{way}</osm>', "m.osm")
    assert load(instance, roads=roads).km(0, 1) == about(1.112)


def test_places_far_from_a_road_are_named_or_dropped(write, caplog):
    roads = write(osm_xml(([(0, 0), (4, 0), (4, 4)], {})), "m.osm")
    fleet = instance_at((0, 0), (1, 0), (2, 2), (9, 0), (9, 9, 0.9))
    message = refusal(fleet, roads=roads)
    assert "SEV '2': is 2.00 km from the nearest road" in message
    assert "SEV '3': is off the map, 5.0" in message
    assert "--drop-unservable" in message
    assert "SEV '4'" not in message
    instance = load(fleet, roads=roads, drop_unservable=True)
    assert [sev.id for sev in instance.sevs] == ["1", "4"]
    assert instance.description.startswith("Left out as off the roads: SEV '2', SEV '3'.")
    assert "needing no charge: SEV '4'" in caplog.text
    assert solve(instance, method="milp").status == "optimal"


def test_a_station_off_the_roads_can_be_dropped_but_no_depot(write):
    roads = write(osm_xml(([(0, 0), (4, 0), (4, 4)], {})), "m.osm")
    fleet = instance_at((0, 0), (1, 0), stations=[(2, 2), (3, 0)])
    assert "station 'F1': is 2.00 km" in refusal(fleet, roads=roads)
    assert load(fleet, roads=roads, drop_unservable=True).distance_km[0] == about([0, 3, 1])
    message = refusal(instance_at((2, 2), (1, 0)), roads=roads, drop_unservable=True)
    assert "the depot: is 2.00 km" in message


def test_a_speed_that_has_no_effect_is_pointed_out(on_map, caplog):
    on_map(instance_at((0, 0), (1, 0)), STREET, parameters={"speed_kmh": 10})
    assert "speed_kmh has no effect" in caplog.text


def test_a_map_of_somewhere_else_and_places_without_degrees_are_refused(tmp_path):
    roads, point = town(tmp_path / "t.osm"), at(1, 1)
    elsewhere = refusal("nanjing-9", roads=roads)
    assert "t.osm: is a map of somewhere else: it covers lat 48.000 to 48.022" in elsewhere
    swapped = Instance(depot={"lat": point["lon"], "lon": point["lat"]}, sevs=[])
    assert "seem to be swapped" in refusal(swapped, roads=roads)
    assert "only x and y" in refusal(Instance(depot={"x": 0, "y": 0}, sevs=[]), roads=roads)
    bare = Instance(depot={}, sevs=[], distance_km=[[0]])
    assert "has no positions" in refusal(bare, roads=roads)


def test_cars_that_need_no_charge_do_not_count_against_the_limit(on_map, caplog, monkeypatch):
    cars = [(k / 2000, 0, 0.9 if k % 1000 else 0.2) for k in range(6000)]
    instance = on_map(instance_at((0, 0), *cars), STREET)
    assert [sev.id for sev in instance.sevs] == [str(k + 1) for k in range(0, 6000, 1000)]
    assert instance.km(0, 6) == about(2.5)
    assert "left out 5,994 SEVs with a charge of 0.4 or more" in caplog.text
    assert "5,994" in instance.description
    monkeypatch.setattr(coverage, "MAX_MATRIX_PLACES", 6)
    assert "has 7 places to cover" in refusal(instance_at((0, 0), *cars), roads="unread.osm")


def test_further_depots_come_last(on_map):
    fleet = instance_at((0, 0), (1, 0)).replace(depots=[{"id": "east"} | at(4, 0)])
    assert on_map(fleet, STREET).distance_km[2].tolist() == about([4, 3, 0])


def test_a_saved_instance_solves_alike_without_the_map(tmp_path):
    instance = load(town_instance(5), roads=town(tmp_path / "t.osm"))
    instance.save(tmp_path / "saved.json")
    saved = load(tmp_path / "saved.json")
    assert saved == instance
    assert saved.streets is None
    assert "© OpenStreetMap contributors" in saved.description
    assert check(instance, solve(saved, method="milp")).ok


def test_a_map_given_again_adds_its_streets_and_keeps_the_saved_traffic(tmp_path, caplog):
    roads = town(tmp_path / "t.osm")
    saved = load(town_instance(5), roads=roads, traffic=1.5).replace(streets=None)
    again = load(saved, roads=roads)
    assert again == saved
    assert again.streets is not None
    assert "replace those of" not in caplog.text
    assert load(saved, roads=roads, traffic=1) == load(town_instance(5), roads=roads)
    assert "replace those of" in caplog.text


def test_no_detour_is_faster_and_no_leg_is_shorter_than_the_straight_line(tmp_path):
    fleet = town_instance(40)
    instance, places = load(fleet, roads=town(tmp_path / "t.osm")), np.arange(43)
    assert (instance.distance_km.km >= fleet.km(places[:, None], places) - 1e-9).all()
    time = instance.travel_min.values
    assert (time[:, None, :] <= time[:, :, None] + time[None, :, :] + 1e-9).all()


def test_each_path_follows_the_streets_for_the_length_of_its_leg(tmp_path):
    on_streets = [(0.4 * k % 2.4, 0.13 + 0.31 * k) for k in range(7)]
    instance = load(instance_at(*on_streets), roads=town(tmp_path / "t.osm"))
    streets = pickle.loads(pickle.dumps(instance)).streets
    legs = list(product(range(7), repeat=2))
    paths = streets.paths([(instance.places[a], instance.places[b]) for a, b in legs])
    for (a, b), path in zip(legs, paths, strict=True):
        assert path[[0, -1]].tolist() == instance.coordinates[[a, b]].tolist()
        assert haversine_km(path[:-1], path[1:]).sum() == about(instance.km(a, b))
        assert (np.abs(np.diff(path, axis=0)).min(axis=1) < 1e-6).all()  # never across a block
    unknown = instance.depot.replace(**at(9, 9))
    assert len(streets.paths([(instance.depot, unknown)])[0]) == 2


def test_the_streets_in_a_box_come_whole_with_their_ranks(tmp_path):
    streets = load(town_instance(1), roads=town(tmp_path / "t.osm")).streets
    points, starts, ranks = streets.lines(*at(-1, -1).values(), *at(0.5, 0.1).values())
    assert (sorted(ranks), starts.tolist(), len(points)) == ([0, 0, 2], [0, 7, 14, 21], 21)
    assert streets.lines(0, 0, 1, 1).starts.tolist() == [0]


def test_progress_shows_on_a_terminal_and_nowhere_else(tmp_path, capsys, monkeypatch):
    load(town_instance(2), roads=town(tmp_path / "t.osm"), merge_within=0)
    assert capsys.readouterr() == ("", "")
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    monkeypatch.setenv("TERM", "xterm")
    load(town_instance(2), roads=tmp_path / "t.osm")
    assert "finding the fastest routes" in capsys.readouterr().err


@pytest.mark.slow
def test_trips_agree_with_graphhopper():
    with public("roads/expected.csv").open() as table:
        for row in csv.DictReader(table):
            start, end = (
                {a: float(row[f"{e}_{a}"]) for a in ("lat", "lon")} for e in ("from", "to")
            )
            pair = Instance(depot=start, sevs=[{"id": "1", "soc": 0} | end])
            metres = 1000 * load(pair, roads=public(f"roads/{row['file']}")).km(0, 1)
            assert metres == pytest.approx(float(row["metres_by_fastest_route"]), rel=0.03)
