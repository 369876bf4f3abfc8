"""OCPI, OICP, MDS and GeoJSON, laid out as their specifications have them, with made-up values."""

import json

import pytest

from cocharge import solve
from instances.readers import load
from tests.instances.readers.samples import EXPECTED, STANDARDS, ids, refusal

ULM, TUESDAY = (48.40, 9.99), "2026-03-10T22:00"


@pytest.mark.parametrize(
    ("fleet", "stations", "options", "plugs", "cost"),
    [
        ("register-hours-ignored/cars.csv", "locations.json", {"start": TUESDAY}, [1, 1], 60.16),
        ("register-hours-ignored/cars.csv", "locations.json", {"start": "22:00"}, [1, 1], 60.16),
        ("single-location-refused/cars.csv", "location.json", {}, [2], 54.15),
        ("oicp-refused/cars.csv", "evse.json", {"depot": (46.94, 7.43)}, [2, 1], 52.18),
        ("mds-taken-for-gbfs/vehicles.json", None, {}, [], 138.53),
    ],
)
def test_the_samples(fleet, stations, options, plugs, cost):
    path = STANDARDS / fleet
    instance = load(
        path, stations=stations and path.with_name(stations), **{"depot": ULM} | options
    )
    assert [station.plugs for station in instance.stations] == plugs
    assert solve(instance, method="milp").cost == pytest.approx(cost, abs=0.005)


@pytest.fixture
def stations(write):
    def read(content, **options):
        return load(EXPECTED, stations=write(json.dumps(content), "list.json"), **options).stations

    return read


def location(**more):
    place = {"latitude": "32.70000", "longitude": "118.20000"}
    return {"id": "L", "coordinates": place, "evses": [{"uid": "1"}]} | more


def period(begin, end, **more):
    return {"period_begin": begin, "period_end": end} | more


EVENINGS = {
    "twentyfourseven": False,
    "regular_hours": [period("08:00", "12:00", weekday=2), period("18:00", "23:00", weekday=2.0)],
}
NIGHT = [period("2026-03-10T22:00:00Z", "2026-03-11T05:00:00")]  # the Z is optional


@pytest.mark.parametrize(
    ("times", "start", "window"),
    [
        ({"twentyfourseven": True}, None, (0, None)),
        (EVENINGS, TUESDAY, (0, 60)),
        (EVENINGS, "2026-03-10T21:00Z", (0, 60)),
        (EVENINGS, "2026-03-09T22:00", (600, 840)),
        (EVENINGS | {"exceptional_openings": NIGHT}, TUESDAY, (0, 480)),
        ({"twentyfourseven": True, "exceptional_closings": NIGHT}, TUESDAY, (0, 60)),
        (
            EVENINGS | dict.fromkeys(["exceptional_closings", "exceptional_openings"], NIGHT),
            TUESDAY,
            (0, 60),
        ),
    ],
)
def test_ocpi_hours_are_local_and_their_exceptions_in_utc(stations, times, start, window):
    reply = {"data": location(opening_times=times, time_zone="Europe/Berlin"), "status_code": 1000}
    (station,) = stations(reply, start=start)
    assert (station.earliest, station.latest) == window


@pytest.mark.parametrize(
    ("times", "remark"),
    [
        ({"twentyfourseven": False}, "taken as always open"),
        ({"regular_hours": [period("08:00", "12:00", weekday=8)]}, "taken as always open"),
        ({"regular_hours": "weekdays"}, "taken as always open"),
        (
            {"twentyfourseven": True, "exceptional_closings": NIGHT},
            "exceptions to the hours are not",
        ),
    ],
)
def test_ocpi_hours_that_cannot_be_used_get_a_note(stations, times, remark, caplog):
    listed = [location(opening_times=times), location(id="M", opening_times=EVENINGS)]
    assert [station.latest for station in stations(listed, start=TUESDAY)] == [None, 60]
    assert remark in caplog.text


def test_an_ocpi_location_with_no_evse_takes_no_car(stations):
    assert [s.plugs for s in stations([location(evses=[]), location(id="M")])] == [0, 1]


def test_oicp_positions_and_hours(stations):
    forms = [
        {"Google": {"Coordinates": "32.5 118.25"}},
        {"Google": None, "DecimalDegree": {"Latitude": "32.5", "Longitude": "118.25"}},
        {"DegreeMinuteSeconds": {"Latitude": "32°30'0''", "Longitude": "118°15'0''"}},
        {"Google": "32.5,118.25"},
    ]
    plugs = [{"EvseID": f"E{k}", "GeoCoordinates": form} for k, form in enumerate(forms)]
    hours = [{"on": "Workdays", "Period": [{"begin": "06:00", "end": "23:00"}]}]
    plugs[3] |= {"IsOpen24Hours": False, "OpeningTimes": hours}
    found = stations({"content": plugs}, start=TUESDAY)
    assert [(s.lat, s.lon, s.plugs, s.latest) for s in found] == [
        (32.5, 118.25, 3, None),
        (32.5, 118.25, 1, 60),
    ]


def point(lat, **more):
    return {"type": "Feature", "geometry": {"type": "Point", "coordinates": [9.9, lat]}} | more


def test_mds_1(write, caplog):
    def car(label, state, *events, **more):
        return {
            "device_id": f"device {label}", "vehicle_id": label, "last_vehicle_state": state,
            "last_event_types": events, "last_event_location": point(48.1), "battery_pct": 0.01,
            "propulsion_types": ["electric"],
        } | more  # fmt: skip

    cars = [
        car("moved", "available", current_location=point(48.2), battery_pct=1),
        car("flat", "non_operational", "battery_low"),
        car("broken", "non_operational", "maintenance"),
        car("hybrid", "available", propulsion_types=["electric", "combustion"]),
        *(
            car(state, state)
            for state in ("on_trip", "reserved", "removed", "elsewhere", "unknown")
        ),
    ]
    reply = {"version": "1.2.0", "ttl": 0, "data": {"vehicles": cars}, "links": {"next": "page2"}}
    sevs = load(write(json.dumps(reply)), depot=ULM).sevs
    assert [(s.id, s.lat, s.soc) for s in sevs] == [("moved", 48.2, 1), ("flat", 48.1, 0.01)]
    assert "is one page of a longer list" in caplog.text


def test_mds_2_takes_the_later_of_the_event_and_the_telemetry(write):
    def car(label, state, moment):
        event = {"location": {"lat": 48.1, "lng": 9.9}, "battery_percent": 1, "timestamp": moment}
        seen = {"location": {"lat": 48.2, "lng": 9.9}, "battery_percent": 30, "timestamp": 5}
        event |= {"vehicle_state": state}
        return {
            "device_id": label,
            "last_event": event,
            "last_telemetry": seen,
            "battery_capacity": 150_000,
        }

    cars = [car("a", "available", 1), car("b", "available", 9), car("c", "stopped", 1)]
    sevs = load(write(json.dumps({"version": "2.0.0", "vehicles_status": cars})), depot=ULM).sevs
    assert [(s.id, s.lat, s.soc, s.battery_kwh) for s in sevs] == [
        ("a", 48.2, 0.3, None),
        ("b", 48.1, 0.01, None),
    ]


def test_an_operators_own_dump_is_not_taken_for_mds(write):
    car = {"id": "a", "device_id": "d", "last_telemetry": {"lat": 48.1, "lon": 9.9, "soc": 20}}
    assert ids(load(write(json.dumps([car])), depot=ULM).sevs) == ["a"]


def test_the_number_of_a_feature_marks_no_depot(stations):
    folder = STANDARDS / "geojson"
    listed = folder / "filtered-index.geojson"
    assert ids(load(folder / "fleet.csv", stations=listed, depot=(48, 9)).stations) == [
        "0",
        "2",
        "5",
    ]
    assert "has no depot" in refusal(folder / "fleet.csv", stations=listed)
    for counts in ([0, 1], [4, 0]):
        features = [
            point(48, id=k, properties={"id": own}) for k, own in zip(counts, "0F", strict=True)
        ]
        assert ids(stations({"features": features})) == ["F"]
