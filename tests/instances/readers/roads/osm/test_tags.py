import pytest

from instances.readers.roads.osm.tags import CLOSED, OPEN, PRIVATE, barrier_access, road_for_cars


def tags(text):
    return dict(pair.split("=") for pair in text.split(", "))


@pytest.mark.parametrize(
    ("text", "speeds"),
    [
        ("highway=residential", (30, 30)),
        ("highway=primary, maxspeed=70", (70, 70)),
        ("highway=primary, maxspeed=70 km/h", (70, 70)),
        ("highway=primary, maxspeed=25 mph", (40.2336, 40.2336)),
        ("highway=primary, maxspeed=25mph", (40.2336, 40.2336)),
        ("highway=primary, maxspeed=50;30", (30, 30)),
        ("highway=primary, maxspeed=DE:urban", (50, 50)),
        ("highway=primary, maxspeed=DE:zone:20", (20, 20)),
        ("highway=primary, maxspeed=GB:zone20", (32.18688, 32.18688)),
        ("highway=primary, maxspeed=walk", (6, 6)),
        ("highway=primary, maxspeed=none", (150, 150)),
        ("highway=primary, maxspeed=DE:rural", (100, 100)),
        ("highway=primary, maxspeed=FR:rural", (80, 80)),
        ("highway=primary, maxspeed=CZ:rural", (90, 90)),
        ("highway=primary, maxspeed=GB:nsl_single", (96, 96)),
        ("highway=primary, maxspeed=signals", (60, 60)),
        ("highway=pedestrian, motor_vehicle=yes", (10, 10)),
        ("highway=residential, motor_vehicle:backward=private", (30, 0)),
        ("highway=primary, maxspeed=0", (60, 60)),
        ("highway=primary, maxspeed=999", (150, 150)),
        ("highway=primary, maxspeed=70, maxspeed:backward=40", (70, 40)),
        ("highway=residential, oneway=yes", (30, 0)),
        ("highway=residential, oneway=-1", (0, 30)),
        ("highway=residential, oneway=alternating", (30, 30)),
        ("highway=residential, oneway=yes, oneway:bicycle=no", (30, 0)),
        ("highway=residential, oneway:motor_vehicle=yes", (30, 0)),
        ("highway=residential, motor_vehicle:backward=no", (30, 0)),
        ("highway=residential, junction=roundabout", (30, 0)),
        ("highway=motorway", (100, 0)),
        ("highway=motorway, oneway=no", (100, 100)),
        ("highway=residential, access=destination", (30, 30)),
        ("highway=residential, access=no, motorcar=yes", (30, 30)),
        ("highway=residential, motor_vehicle=agricultural;delivery", (30, 30)),
        ("highway=residential, access=unknown", (30, 30)),
        ("highway=track, tracktype=grade1", (15, 15)),
        ("highway=track, motor_vehicle=yes", (15, 15)),
    ],
)
def test_speeds_in_each_direction(text, speeds):
    assert road_for_cars(tags(text))[:2] == pytest.approx(speeds)


@pytest.mark.parametrize(
    "text",
    [
        "highway=footway",
        "highway=construction",
        "highway=track",
        "route=ferry",
        "highway=service, area=yes",
        "highway=service, service=emergency_access",
        "highway=pedestrian",
        "highway=pedestrian, access=yes",
        "highway=residential, smoothness=impassable",
        "highway=residential, access=yes, motor_vehicle=no",
        "highway=residential, vehicle=agricultural;forestry",
        "highway=primary, oneway=reversible",
    ],
)
def test_ways_that_are_closed_to_cars(text):
    assert road_for_cars(tags(text)) is None


def test_private_ways():
    assert road_for_cars(tags("highway=service, access=private")).private
    assert road_for_cars(tags("highway=track, motor_vehicle=permit;forestry")).private
    assert not road_for_cars(tags("highway=service, access=private, motorcar=yes")).private


@pytest.mark.parametrize(
    ("text", "access"),
    [
        ("barrier=bollard", CLOSED),
        ("barrier=gate, access=no", CLOSED),
        ("barrier=gate, access=private", PRIVATE),
        ("barrier=gate, locked=yes", PRIVATE),
        ("barrier=gate", OPEN),
        ("barrier=bollard, motorcar=yes", OPEN),
    ],
)
def test_barriers(text, access):
    assert barrier_access(tags(text)) == access
