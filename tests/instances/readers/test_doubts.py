"""A file with two readings asks, each answer works, and a plain file asks nothing."""

import json
import pickle
from pathlib import Path

import pandas as pd
import pytest
from click.testing import CliRunner

import cocharge
from cocharge import DoubtError, find_doubts, load
from cocharge.cli import cli
from tests.instances.readers.samples import EXPECTED, INPUTS, MATRIX, cells, ids, refusal

EXPORTS = Path(__file__).with_name("exports")  # made up, in the shapes of users' own files
ULM = {"depot": "48.40,9.99"}
LEVELS = [12, 77, 25, 64]
TIMES = ["2026-03-02 21:00", "2026-03-02 17:00", "2026-03-02 18:00", "2026-03-02 19:00"]


def table(columns):
    rows = range(len(next(iter(columns.values()))))
    return pd.DataFrame({"lat": [48.4 + k / 100 for k in rows], "lon": 9.9} | columns)


def offered(doubt):
    return [" ".join(answer.arguments) for answer in doubt.answers]


def cost(instance):
    return round(cocharge.solve(instance, method="milp").cost, 2)


@pytest.mark.parametrize(
    ("folder", "file", "options", "stops", "answer", "right"),
    [
        ("starter-battery-as-charge", "fleet.json", ULM, True,
         "--column soc=Green.BatteryManagement.BatteryRemain.Ratio", 141.26),
        ("log-rows-as-cars", "positions.csv", ULM, True,
         "--column id=car_id --column timestamp=date", 118.02),
        ("in-service-inverted", "fleet.json", ULM, True, "--where sev.in_service=False", 156.99),
        ("fuel-gauge-as-charge", "fleet.json", ULM, True,
         "--column soc=vehicleStatus.evStatus.batteryStatus", 119.89),
        ("chinese-status-ignored", "cars.csv",
         {"depot": "32.04,118.77", "stations": "stations.csv"},
         False, "--where station.站点状态=正常使用", 61.40),
        ("status-advice-backwards", "cars.csv", {"depot": "52.08,5.11", "stations": "palen.csv"},
         False, "--where station.STATUS=Bestaand", 57.53),
        ("plug-count-ignored", "cars.csv",
         {"depot": "59.9,10.74", "stations": "dump.json", "parameters": {"mcv_cost": 400}},
         False, "--column station.plugs=csmd.Number_charging_points", 524.11),
    ],
)  # fmt: skip
def test_the_exports(monkeypatch, folder, file, options, stops, answer, right):
    monkeypatch.chdir(EXPORTS / folder)
    (doubt,) = find_doubts(file, **options)
    assert doubt.stops == stops
    assert "!=" not in str(doubt)
    for each in doubt.answers:
        assert find_doubts(file, **each.added_to(options)) == []
    chosen = doubt.answers[offered(doubt).index(answer)]
    assert cost(load(file, **chosen.added_to(options))) == right

    line = ["convert", file, *(f"--{k}={v}" for k, v in options.items() if k != "parameters")]
    asked = CliRunner().invoke(cli, line)
    assert (asked.exit_code, answer in asked.stderr) == (2 if stops else 0, True)
    assert CliRunner().invoke(cli, line + answer.split()).exit_code == 0


def test_a_log_may_also_be_cut_by_hand():
    options = ULM | {"where": "id=7004,7005", "columns": {"id": "car_id"}}
    assert cost(load(EXPORTS / "log-rows-as-cars/positions.csv", **options)) == 118.02


def test_a_unique_id_comes_before_a_name_that_repeats(monkeypatch):
    monkeypatch.chdir(EXPORTS / "name-chosen-over-id")
    instance = load("cars.csv", depot="53.79,-1.54", stations="register.csv")
    assert (ids(instance.stations), cost(instance)) == (["a1f0", "b27c", "c9d3"], 49.46)
    fleet = table({"name": ["Zoe", "Zoe"], "vin": ["V1", "V2"], "at": TIMES[:2], "soc": 20})
    assert ids(load(fleet, **ULM).sevs) == ["V1", "V2"]


@pytest.mark.parametrize(
    ("others", "right"),
    [
        ({"battery": [86, 91, 83, 88]}, "hv_battery_pct"),
        ({"Batterie": [12.6, 12.1, 12.8, 14.2]}, "Füllstand"),
        ({"battery": [12, 13, 12, 12]}, "remaining"),
        ({"battery_level": [388, 401, 362, 395]}, "pct"),
        ({"fuel": 0}, "Niveau"),
        ({"aux.soc": [86, 91, 83, 88]}, "drive.pack.soc"),
        ({"a.soc": [86, 91, 83, 88]}, "b.hv_soc"),
        ({"level": [1, 2, 2, 3]}, "Accu %"),
        ({"charge": [6, 40, 13, 33]}, "percent"),
        ({"level": [1, 2, 2, 3]}, "Füllstand"),
        ({}, "BatteryRemaining"),
    ],
)
def test_which_column_is_the_charge(others, right):
    fleet = table({right: LEVELS} | others)
    (doubt,) = find_doubts(fleet, **ULM)
    assert doubt.stops
    answer = doubt.answers[offered(doubt).index(f"--column soc={right}")]
    assert answer.meaning == "reads 12, 77, 25, 64"
    assert [round(100 * sev.soc) for sev in load(fleet, **answer.added_to(ULM)).sevs] == LEVELS


@pytest.mark.parametrize(
    "columns",
    [
        {"soc": LEVELS, "battery": [86, 91, 83, 88]},
        {"soc": [12.6, 12.1, 12.8, 14.2]},
        {"Battery %": [12.6, 12.1, 12.8, 14.2]},
        {"battery_level": LEVELS, "usable_battery_level": [11, 77, 24, 62]},
        {"battery_level": LEVELS, "battery_fraction_left": [0.12, 0.77, 0.25, 0.64]},
        {"battery_level": LEVELS, "charge_limit_soc": [80, 90, 80, 70], "fuel": [5, 6, 7, 8]},
        {"battery": LEVELS, "battery_temp": [9, 8, 7, 9], "Battery health": [99, 97, 91, 95]},
        {"battery": LEVELS, "battery_12v": [86, 91, 83, 88], "needs_charge": [1, 0, 1, 0]},
        {"battery": LEVELS, "range_km": [30, 99, 60, 90], "seats": [2, 4, 5, 4]},
        {"id": [1, 2, 3, 4], "name": "Zoe", "model_id": 7, "seen": TIMES, "soc": LEVELS},
        {"id": [1, 2, 3, 4], "vehicle": "Zoe", "soc": LEVELS},
        {"car_id": list("abcd"), "plate": ["tbd", "tbd", "x", "y"], "soc": LEVELS},
        {"energy": [12, 97, 25, 64]},
        {"energy": [0.12, 0.77, 0.25, 0.64]},
        {"energy": LEVELS, "battery_capacity": 52},
        {"energy_level": LEVELS},
        {"battery": LEVELS, "battery_capacity": 80},
        {"soc": LEVELS, "electric": ["no", "no", "no", "yes"]},
        {"soc": LEVELS, "active": [1, 1, 1, 0]},
    ],
)
def test_a_plain_fleet_asks_nothing(columns):
    assert find_doubts(table(columns), **ULM) == []


@pytest.mark.parametrize(
    ("name", "others", "as_kwh"),
    [
        ("energy", {}, [0.21, 0.8]),
        ("剩余电量(度)", {}, [0.21, 0.8]),
        ("battery", {"battery_capacity": [42, 80]}, [0.25, 0.5]),
    ],
)
def test_a_charge_may_be_in_kwh(name, others, as_kwh):
    fleet = table({name: [10.5, 40]} | others)
    (doubt,) = find_doubts(fleet, **ULM)
    assert "may be percent or kWh" in doubt.question
    read = [[sev.soc for sev in load(fleet, **a.added_to(ULM)).sevs] for a in doubt.answers]
    assert read == [[0.105, 0.4], as_kwh]
    assert find_doubts(fleet, charge_unit="percent", **ULM) == []


def test_a_chosen_column_that_says_kwh_is_not_percent():
    fleet = load(table({"Left (kWh)": [10, 40]}), columns={"soc": "Left (kWh)"}, **ULM)
    assert [sev.soc for sev in fleet.sevs] == [0.2, 0.8]


def test_more_kwh_than_the_battery_holds():
    fleet, options = table({"left": ["10 kWh", "60"]}), ULM | {"columns": {"soc_kwh": "left"}}
    assert "should be from 0 to its battery's 50.0 kWh, got '60'" in refusal(fleet, **options)
    larger = load(fleet, parameters={"sev_battery_kwh": 80}, **options)
    assert [sev.soc for sev in larger.sevs] == [0.125, 0.75]


def test_cars_with_no_reading_are_named_and_the_answer_holds_for_later_files():
    fleet = table({"id": list("abcd"), "Battery": ["0.2", "", "-1", "255"]})
    (doubt,) = find_doubts(fleet, **ULM)
    assert "'b' in row 2 (empty), 'c' in row 3 (-1), 'd' in row 4 (255)" in doubt.question
    assert [sev.soc for sev in load(fleet, **doubt.answers[0].added_to(ULM)).sevs] == [0.2]
    (earlier,) = find_doubts(fleet[:2], **ULM)
    assert earlier.answers == doubt.answers
    assert "no SEV has a reading" in refusal(fleet[1:].assign(soc=-1), **ULM)


@pytest.mark.parametrize(
    ("columns", "time"),
    [
        ({"id": [1, 2, 3, 4], "vehicleId": list("ABAB"), "at": TIMES}, "at"),
        ({"plate": list("ABAB"), "updated": [1772485200 + s for s in (9, 1, 2, 3)]}, "updated"),
        ({"Fahrzeug": list("ABAB"), "Zeit": [f"02.03.2026 {t[-5:]}" for t in TIMES]}, "Zeit"),
        ({"name": list("ABAB"), "no": [1, 2, 3, 4], "at": TIMES}, "at"),
        ({"Nummernschild": list("ABAB"), "Zeit": TIMES}, "Zeit"),
        ({"id": [1, 2, 3, 4], "unit": list("ABAB"), "ts": TIMES}, "ts"),
        ({"id": [40, 10, 20, 30], "VIN": list("ABAB")}, "id"),
    ],
)
def test_a_log_keeps_the_latest_row_of_each_car(columns, time):
    log = table(columns | {"soc": LEVELS})
    (doubt,) = find_doubts(log, **ULM)
    assert offered(doubt)[0].endswith(f"--column timestamp={time}")
    latest = load(log, **doubt.answers[0].added_to(ULM))
    assert [(sev.id, sev.soc) for sev in latest.sevs] == [("A", 0.12), ("B", 0.64)]
    assert len(load(log, **doubt.answers[-1].added_to(ULM)).sevs) == 4


def test_names_with_numbers_may_be_cars():
    log = table({"id": [1, 2, 3, 4], "name": ["Pool 1", "Pool 2"] * 2, "at": TIMES, "soc": LEVELS})
    assert "--column id=name --column timestamp=at" in refusal(log, **ULM)


def test_a_filter_keeps_as_many_as_its_answer_says():
    stations = table({"status": ["Bestaand", "BESTAAND", "Gepland, 2027", ""]})
    (doubt,) = find_doubts(EXPECTED, stations=stations)
    kept = [len(load(EXPECTED, stations=stations, **a.options).stations) for a in doubt.answers]
    assert kept == [2, 1, 1, 4]
    assert [a.meaning for a in doubt.answers] == ["keeps 2", "keeps 1", "keeps 1", "keeps all"]


def test_a_filter_never_brings_back_an_older_reading():
    status = ["in use", "free", "free", "free"]
    log = table({"id": list("ABAB"), "at": TIMES, "soc": LEVELS, "status": status})
    for where in (None, "status=free"):
        assert ids(load(log, columns={"timestamp": "at"}, where=where, **ULM).sevs) == ["B"]
    log.loc[0, "at"] = "late"
    assert "should be a date with its time" in refusal(log, columns={"timestamp": "at"}, **ULM)


def test_a_position_may_be_the_destination(write):
    car = {"soc": 20, "goal": {"lat": 1, "lon": 2}, "now": {"gps": {"lat": 48.4, "lon": 9.9}}}
    path, options = write(json.dumps([car])), ULM
    for doubt in find_doubts(path, **ULM):
        options = doubt.answers[1].added_to(options)
    assert (load(path, **options).sevs[0].lat, load(path, **options).sevs[0].lon) == (48.4, 9.9)


@pytest.mark.parametrize(
    ("columns", "consequence", "answer"),
    [
        ({"Aantal laadpunten": [2, 2, 4, 1]}, "any number of cars", "plugs=Aantal laadpunten"),
        ({"Openingstijden": ["07:00-23:00"] * 4}, "always open", "window=Openingstijden"),
        ({"auf": ["07:00"] * 4, "zu": ["23:00"] * 4}, "always open", "latest=zu"),
        ({"Estado": ["Operativo", "En obras"] * 2}, "all are kept", "Estado=Operativo"),
        ({"Статус": ["работает", "строится"]}, "all are kept", "Статус=работает"),
        ({"운영여부": ["운영", "중지"] * 2}, "all are kept", "운영여부=운영"),
        ({"Laadpaal status": ["Bestaand", "Gepland"]}, "all are kept", "status=Bestaand"),
    ],
)
def test_a_warning_states_the_consequence(caplog, columns, consequence, answer):
    options = {"stations": table(columns), "start": "22:00"}
    plain = load(EXPECTED, **options)
    (doubt,) = [record.doubt for record in caplog.records if hasattr(record, "doubt")]
    assert consequence in doubt.assumed
    assert offered(doubt)[0].endswith(answer)
    assert load(EXPECTED, **doubt.answers[0].added_to(options)) != plain
    assert load(EXPECTED, **doubt.answers[-1].added_to(options)) == plain
    assert find_doubts(EXPECTED, **doubt.answers[-1].added_to(options)) == []


def test_a_plain_list_of_stations_asks_nothing(caplog):
    columns = {"kW": [22, 50, 11, 22], "city": "Ulm", "zip": 89073, "row": [1, 2, 3, 4]}
    assert find_doubts(EXPECTED, stations=table(columns | {"built": TIMES})) == []
    assert "plugs: no column, so every station takes any number of cars" in caplog.text


def test_all_doubts_of_all_tables_come_at_once(write):
    fleet = table({"battery": [86, 91, 83, 88], "hv_battery": LEVELS, "active": [0, 0, 0, 1]})
    stations = table({"opens": ["22.30"], "closes": ["23.45"]})
    options = ULM | {"stations": stations, "start": "22:00", "where": {"lon": 9.9}}
    options["mcv_types"] = write("id;cost\nvan;1.234\ntruck;2.345\n")
    with pytest.raises(DoubtError) as caught:
        load(fleet, **options)
    error = pickle.loads(pickle.dumps(caught.value))
    assert (len(error.doubts), len(error.faults), str(error)) == (4, 4, str(caught.value))
    for doubt in error.doubts:
        options = doubt.answers[0].added_to(options)
    instance = load(fleet, **options)
    assert (len(instance.sevs), instance.stations[0].earliest) == (3, 30)
    assert instance.mcv_types[0].mcv_cost == 1.234


def test_the_units_of_both_matrices_are_asked_at_once():
    labels = ["depot", *ids(EXPECTED.sevs)]
    km = pd.DataFrame([row[1:] for row in cells(MATRIX)[1:]], index=labels, columns=labels)
    options = {"distances": 1000 * km, "travel_times": 120 * km}
    distance, time = find_doubts(EXPECTED, **options)
    assert offered(distance)[0] == "--distance-unit m"
    assert offered(time)[0] == "--travel-time-unit seconds"
    instance = load(EXPECTED, **time.answers[0].added_to(distance.answers[0].added_to(options)))
    assert (instance.km(0, 1), instance.minutes(0, 1)) == pytest.approx((15, 30))


def test_a_matrix_asks_once_for_its_decimal_mark(write):
    fleet = write("id,soc\na,20\n")
    options = {"distances": write(";0;a\n0;0;2,125\na;3,125;0\n", "m.csv")}
    (doubt,) = find_doubts(fleet, **options)
    assert offered(doubt) == ["--decimal point", "--decimal comma"]
    assert load(fleet, **doubt.answers[1].added_to(options)).km(0, 1) == 2.125


def test_an_encoding_and_a_feeds_unit_are_doubts(write):
    fleet = write("id,lat,lon,soc\nESTAÇÃO,48.4,9.9,20\n", encoding="cp1252")
    (doubt,) = find_doubts(fleet, **ULM)
    assert doubt.answers[0].meaning == "'ESTAÇÃO'"
    assert ids(load(fleet, **doubt.answers[0].added_to(ULM)).sevs) == ["ESTAÇÃO"]
    (doubt,) = find_doubts(INPUTS / "gbfs-percent/feed", **ULM)
    assert offered(doubt) == ["--charge-unit percent"]


def test_a_fault_is_no_doubt():
    with pytest.raises(cocharge.InputError, match="no such file"):
        find_doubts("absent.csv")
