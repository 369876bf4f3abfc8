"""What OpenStreetMap's tags mean for a car."""

import re
from collections.abc import Mapping
from typing import NamedTuple

from instances.readers.options import KM_PER

MAX_KMH = 150

# By `highway`: the speed in km/h where there is no `maxspeed`, and the rank on a drawn map.
CLASSES = {
    "motorway": (100, 0),
    "motorway_link": (60, 0),
    "trunk": (80, 0),
    "trunk_link": (50, 0),
    "primary": (60, 0),
    "primary_link": (45, 0),
    "secondary": (50, 1),
    "secondary_link": (40, 1),
    "tertiary": (40, 1),
    "tertiary_link": (35, 1),
    "unclassified": (30, 2),
    "residential": (30, 2),
    "road": (20, 2),
    "living_street": (10, 2),
    "pedestrian": (10, 3),
    "service": (15, 3),
    "track": (15, 3),
}
_ACCESS = ("motorcar", "motor_vehicle", "vehicle", "access")  # the most specific comes first
CLOSED, PRIVATE, OPEN = range(3)  # a private road serves only the places that lie on it
_VALUES = {
    OPEN: "yes permissive designated destination delivery customers official",
    PRIVATE: "private permit restricted",
    CLOSED: "no agricultural forestry emergency military psv bus taxi",
}
_LEVELS = {value: level for level, values in _VALUES.items() for value in values.split()}
# These stop a car unless they are tagged as open. A gate or a toll booth is open unless tagged.
_BARRIERS = {
    "block", "bollard", "bus_trap", "chain", "cycle_barrier", "debris", "fence",
    "full-height_turnstile", "jersey_barrier", "kissing_gate", "log", "motorcycle_barrier",
    "planter", "stile", "sump_buster", "turnstile", "wall",
}  # fmt: skip
_ONE_WAY = ("oneway:motorcar", "oneway:motor_vehicle", "oneway:vehicle", "oneway")
# Limits that a country's law implies, as in `DE:rural`: the usual one, and those that differ.
_NAMED_KMH = {
    "walk": 6, "living_street": 10, "urban": 50, "rural": 90, "trunk": 100, "motorway": 120,
    "none": MAX_KMH, "de:motorway": MAX_KMH, "at:motorway": 130, "fr:motorway": 130,
    "it:motorway": 130, "at:rural": 100, "de:rural": 100, "ch:rural": 80, "dk:rural": 80,
    "fr:rural": 80, "nl:rural": 80, "no:rural": 80, "be-vlg:rural": 70, "ru:urban": 60,
    "nsl_single": 96, "nsl_dual": 112, "gb:motorway": 112,
}  # fmt: skip
_SPEED = re.compile(r"(?:[a-z-]+:zone:?)?(\d+(?:\.\d+)?) ?(mph|km/?h|kph)?")

Tags = Mapping[str, str]


class Road(NamedTuple):
    forward_kmh: float  # in the order of the way's nodes; 0 where cars may not go that way
    backward_kmh: float
    rank: int
    no_stopping: bool  # a motorway, a tunnel or a bridge, where a parked car is unlikely to be
    private: bool


def road_for_cars(tags: Tags) -> Road | None:
    """How a car may use a way, or None if it may not."""
    kind = tags.get("highway", "")
    is_impassable = tags.get("impassable") == "yes" or tags.get("smoothness") == "impassable"
    if kind not in CLASSES or tags.get("area") == "yes" or is_impassable:
        return None
    is_rough = kind == "track" and tags.get("tracktype") != "grade1"
    is_special = is_rough or kind == "pedestrian" or tags.get("service") == "emergency_access"
    keys = _ACCESS[:-1] if kind == "pedestrian" else _ACCESS  # there, `access` is about walkers
    levels = {
        direction: _access(tags, CLOSED if is_special else OPEN, keys, direction)
        for direction, allowed in zip(("forward", "backward"), _directions(tags), strict=True)
        if allowed
    }
    if (best := max(levels.values(), default=CLOSED)) == CLOSED:
        return None
    usual_kmh, rank = CLASSES[kind]
    forward, backward = (
        _limit_kmh(tags, direction) or usual_kmh if levels.get(direction) == best else 0.0
        for direction in ("forward", "backward")
    )
    is_off_ground = tags.get("tunnel") == "yes" or tags.get("bridge", "no") != "no"
    return Road(forward, backward, rank, is_off_ground or "motorway" in kind, best == PRIVATE)


def barrier_access(tags: Tags) -> int:
    """Whether a car may pass a node with a `barrier` tag. Whoever parks behind a lock has a key."""
    is_fixed = tags.get("barrier") in _BARRIERS and tags.get("bollard") != "rising"
    level = _access(tags, CLOSED if is_fixed else OPEN)
    return min(level, PRIVATE) if tags.get("locked") == "yes" else level


def _access(tags: Tags, default: int, keys: tuple[str, ...] = _ACCESS, direction: str = "") -> int:
    for key in keys:
        if text := tags.get(f"{key}:{direction}") or tags.get(key):
            values = {value.strip() for value in text.split(";")} & _LEVELS.keys()
            if values:
                return max(_LEVELS[value] for value in values)
    return default


def _directions(tags: Tags) -> tuple[bool, bool]:
    implied = tags["highway"] == "motorway" or tags.get("junction") in ("roundabout", "circular")
    one_way = next((tags[key] for key in _ONE_WAY if key in tags), "yes" if implied else "no")
    if one_way == "reversible":  # by the time of day, so neither way can be counted on
        return False, False
    return one_way not in ("-1", "reverse"), one_way not in ("yes", "true", "1")


def _limit_kmh(tags: Tags, direction: str) -> float | None:
    """The lowest of the limits that are given, as in `50`, `30 mph`, `DE:zone30` or `50;30`."""
    text = tags.get(f"maxspeed:{direction}") or tags.get("maxspeed", "")
    limits = []
    for part in re.split(r"\s*[;|]\s*", text.strip().lower()):
        if found := _SPEED.fullmatch(part):
            in_miles = found[2] == "mph" or part.startswith(("gb:", "us:"))
            limits.append(float(found[1]) * (KM_PER["mi"] if in_miles else 1))
        else:
            limits.append(_NAMED_KMH.get(part) or _NAMED_KMH.get(part.rpartition(":")[2], 0))
    return min((min(limit, MAX_KMH) for limit in limits if limit >= 1), default=None)
