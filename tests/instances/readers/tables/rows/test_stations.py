"""Stations' plugs, and lists of a whole region."""

import pandas as pd
import pytest

from instances.limits import MAX_STATIONS
from instances.readers import load
from tests.instances.readers.samples import EXPECTED, INPUTS, STANDARDS, ids, refusal


def plugs(write, text, **options):
    stations = load(EXPECTED, stations=write(text, "stations.csv"), **options).stations
    return {station.id: station.plugs for station in stations}


def test_a_row_for_each_plug(caplog):
    folder = INPUTS / "stations-one-cell"
    stations = load(folder / "fleet.csv", stations=folder / "consolidated.csv").stations
    assert [(s.id, s.lat, s.lon, s.plugs) for s in stations] == [
        ("FRXXXP1", 48.71, 9.11, 2), ("FRXXXP2", 48.69, 9.12, 1),
    ]  # fmt: skip
    assert "taken as always open: row 4 (id 'FRXXXP2')" in caplog.text
    alone = load(folder / "fleet.csv", stations=folder / "one-cell.csv").stations
    assert alone == (stations[0].replace(plugs=1),)


@pytest.mark.parametrize(
    ("heading", "rows", "expected"),
    [
        ("Plugs", "A:2 B: C:0 D:unlimited", {"A": 2, "B": None, "C": 0, "D": None}),
        ("colour", "A:x A:y B:x", {"A": 2, "B": 1}),
        ("colour", "A:x B:x", {"A": None, "B": None}),
        ("evse_id", "A:1 A:1 A:2 B:3", {"A": 2, "B": 1}),
        ("nbre_pdc", "A:3 A:3 A:3 B:4", {"A": 3, "B": 4}),
        ("plugs", "A:2 A:1 B:1 B:1", {"A": 3, "B": 2}),
        ("capacity", "A:2 B:22kW C:7.4", {"A": 2, "B": None, "C": None}),
        ("Capacity (kW)", "A:22", {"A": None}),
        ("Plugs", "A:CCS B:Type2", {"A": None, "B": None}),
    ],
)
def test_plugs(write, heading, rows, expected):
    cells = (row.split(":") for row in rows.split())
    text = f"id,lat,lon,{heading}\n" + "".join(f"{k},32.{ord(k)},118,{v}\n" for k, v in cells)
    assert plugs(write, text) == expected
    assert set(plugs(write, text, columns={"plugs": ""}).values()) == {None}


def test_each_kind_of_plug_adds_up(write, caplog):
    text = "ID,Latitude,Longitude,EV Level2 EVSE Num,EV DC Fast Count\nA,32,118,4,2\nB,33,118,,1\n"
    assert plugs(write, text) == {"A": 6, "B": 1}
    assert "plugs: 'EV Level2 EVSE Num' + 'EV DC Fast Count'" in caplog.text


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("B,33,118,-1,", "row 3 (id 'B'), plugs: should be at least 0"),
        ("B,33,118,1.5,", "plugs: should be a whole number"),
        ("B,33,118,two,", "plugs: should be a number, got 'two'; --column station.plugs="),
        ("A,33,118,1,", "id: duplicate of row 2"),
        ("A,32,118,1,90", "duplicate of row 2, but with other hours"),
    ],
)
def test_faults(write, row, cause):
    path = write(f"id,lat,lon,plugs,closes\nA,32,118,2,\n{row}\n")
    assert cause in refusal(EXPECTED, stations=path)


def line_of_stations(count, km_apart):
    return pd.DataFrame({"id": f"s{k}", "x": k * km_apart, "y": 0} for k in range(count))


@pytest.mark.parametrize(
    ("parameters", "farthest"),
    [({}, 75), ({"recharge": "depot"}, 60), ({"recharge": "none", "horizon_min": 100}, 35)],
)
def test_a_long_list_is_cut_to_the_fleets_reach(write, caplog, parameters, farthest):
    fleet = write("id,x,y,soc\nlow,10,0,20\nfull,900,0,90\n")  # 10 kWh take it 50 km
    listed = line_of_stations(MAX_STATIONS + 1, 1).assign(plugs=1)
    listed.loc[500, "plugs"] = -1  # too far away to matter
    instance = load(fleet, stations=listed, depot=(0, 0), parameters=parameters)
    assert [station.x for station in instance.stations] == list(range(farthest + 1))
    assert f"{MAX_STATIONS - farthest:,} out of the fleet's reach" in caplog.text


def test_a_list_within_the_limit_stays_whole_and_a_dense_one_keeps_the_nearest(write, caplog):
    fleet = write("id,x,y,soc\ndepot,0,0,\nlow,0,1,20\n")
    assert len(load(fleet, stations=line_of_stations(MAX_STATIONS, 1)).stations) == MAX_STATIONS
    dense = line_of_stations(MAX_STATIONS + 5, 0.01)
    assert ids(load(fleet, stations=dense).stations) == list(dense["id"][:MAX_STATIONS])
    assert "5 in reach, but farthest from the fleet" in caplog.text


def test_a_register_whose_devices_share_positions_is_cut_to_the_limit(caplog):
    folder = STANDARDS / "cut-list-still-too-long"
    instance = load(folder / "cars.csv", depot=(52.48, -1.89), stations=folder / "register.csv")
    assert len(instance.stations) == 2_000
    assert "153 in reach, but farthest from the fleet" in caplog.text
