from datetime import UTC, datetime, time, timedelta

import pandas as pd
import pytest

from instances.errors import InputError
from instances.readers import load


def read(*windows, headings=("from", "to"), **options):
    """The SEVs' windows, from a table with the given cells."""
    rows = [(f"car {k}", 1, 2, 20, *cells) for k, cells in enumerate(windows)]
    frame = pd.DataFrame(rows, columns=["id", "x", "y", "soc", *headings])
    return [(sev.earliest, sev.latest) for sev in load(frame, depot=(0, 0), **options).sevs]


@pytest.mark.parametrize(
    "cells",
    [
        (30, 195),
        ("30 min", "195"),
        ("22:30", "01:15"),
        ("22:30:00", "25:15"),
        ("10:30 PM", "1:15 a.m."),
        ("22h30", "01:15+1d"),
        (time(22, 30), time(1, 15)),
        (timedelta(hours=22.5), timedelta(hours=25.25)),
        (0.9375, 0.052083333),
        (45717.9375, 45718.052083333),
        ("2025-03-01T22:30", "2025-03-02 01:15:00"),
        ("2025-03-01T22:30:00Z", "2025-03-02T01:15:00 UTC"),
        ("2025-03-30T22:30+01:00", "2025-03-31T02:15+02:00"),  # the clocks go forward
        (datetime(2025, 3, 1, 22, 30), datetime(2025, 3, 2, 1, 15)),
        ("2025/3/1 22:30", "2025/3/2 1:15"),
        ("01.03.2025 22:30", "02.03.2025 01:15"),
        ("12/03/2025 22:30", "13/03/2025 01:15"),
        ("3/12/25 10:30 PM", "3/13/25 1:15 AM"),
        ("14 Mar 2026 22:30", "15-MAR-26 01:15"),
        ("March 14, 2026 10:30 PM", "Sunday, March 15th, 2026 at 1:15 AM"),
        ("Sat, 14 Mar 2026 22:30:00 +0100", "Sun, 15 Mar 2026 00:15:00 GMT"),
        ("31. Dez. 2025 22:30 Uhr", "1 janvier 2026 01:15"),
        ("2026年3月14日 22:30", "2026年3月15日01:15"),
    ],
)
def test_every_spelling_of_one_window_across_midnight(cells):
    assert read(cells, start="22:00") == [(30, 195)]


@pytest.mark.parametrize(
    "cell", ["22:30-01:15", "22:30 – 01:15", "30-195", "[30, 195]", "30 to 195"]
)
def test_both_ends_in_one_cell(cell):
    assert read([cell], headings=["Time window"], start="22:00") == [(30, 195)]


def test_units():
    assert read((0.5, 3.25), headings=["From (h)", "To (h)"]) == [(30, 195)]
    assert read((1800, 11700), headings=["from_s", "to_s"]) == [(30, 195)]
    assert read((22.3, 115), time_unit="clock", start="22:00") == [(30, 195)]
    assert read((0, 20), (10.5, 15), start="08:00") == [(0, 20), (10.5, 15)]
    assert read((0.5, 1.25), time_unit="hours") == [(30, 75)]
    assert read((0.5, 1.25), time_unit="minutes") == [(0.5, 1.25)]


def test_gaps_mean_the_whole_cycle():
    assert read(("", "23:00"), ("23:00", "n/a"), start=time(22)) == [(0, 60), (60, None)]


def test_a_window_that_is_open_at_the_start_is_cut(caplog):
    windows = ("21:30", "23:00"), ("08:00", "23:30"), ("21:00", ""), ("00:00", "24:00")
    assert read(*windows, start="22:00") == [(0, 60), (0, 90), (0, None), (0, None)]
    assert "cut to its start: row 1, 2, 3" in caplog.text
    assert read(("2025-03-01T21:30", "2025-03-01T23:00"), start="22:00") == [(0, 60)]


def test_the_day_of_the_start(caplog):
    night = ("2025-03-02T00:30", "2025-03-02T01:00")
    assert read(night, start="22:00") == [(150, 180)]
    assert "the cycle starts at 2025-03-01T22:00" in caplog.text
    utc = ("2025-03-01T21:30Z", "2025-03-01T22:00Z")
    assert read(utc, start="2025-03-01T22:00+01:00") == [(30, 60)]
    assert read(utc, start=datetime(2025, 3, 1, 21, tzinfo=UTC)) == [(30, 60)]


def test_date_order():
    cells = ("01/03/2025 22:30", "01/03/2025 23:00")
    assert read(cells, start="2025-03-01T22:00", date_order="dmy") == [(30, 60)]
    assert read(cells, start="2025-01-03T22:00", date_order="mdy") == [(30, 60)]


def test_a_window_after_the_cycle_gets_a_note(caplog):
    assert read(("20:00", "21:00"), start="22:00") == [(1320, 1380)]
    assert "before the window opens for SEV 'car 0'; check --start" in caplog.text


@pytest.mark.parametrize(
    ("cells", "start", "cause"),
    [
        (("22:30", "23:00"), None, "--start 22:00"),
        ((0.9375, 0.96), None, "--time-unit excel"),
        (("22.30", "23.15"), "22:00", "may be a clock time"),
        (("2330", "0115"), "22:00", "may be a clock time"),
        ((22.3, 23), "22:00", "may be a clock time"),
        ((2230, 2345), "22:00", "may be a clock time"),
        (("22,30", "23,45"), None, "may be a clock time"),
        (("30 Feb 2026 22:30", ""), "22:00", "is not a date"),
        (("23:30", "23:00"), "22:00", "ends before it starts"),
        (("22:30", "21:30"), "22:00", "ends before it starts"),
        (("00:00", "23:00"), "22:00", "closes and opens again"),
        (("22:61", "23:00"), "22:00", "should be minutes, a clock time"),
        (("01/03/2025 22:30", ""), "22:00", "--date-order"),
        (("2025-02-30 22:30", ""), "22:00", "is not a date"),
        (("2025-03-01T22:30Z", "2025-03-01T23:00"), "22:00", "other timestamps have none"),
        (("2025-03-01T20:00", "2025-03-01T21:00"), "2025-03-01T22:00", "before the cycle starts"),
        ((0, 10), "late", "--start: should be a whole minute"),
    ],
)
def test_refusals(cells, start, cause):
    with pytest.raises(InputError, match=cause):
        read(cells, start=start)


def test_opening_hours_share_the_fleets_start(write):
    fleet = write("id,x,y,soc,from,to\na,1,2,20,22:30,23:00\n")
    hours = "0,0,0,24/7\nday,1,1,06:00-23:00\nnight,2,2,23:00-06:00\nall,3,3,00:00-23:59\n"
    stations = write("id,x,y,Opening hours\n" + hours, "stations.csv")
    instance = load(fleet, stations=stations, start="10 pm")
    assert instance.start_time == "22:00"
    assert [instance.window(s) for s in instance.stations] == [(0, 60), (60, 480), (0, 300)]
    assert load(instance.replace(stations=()), stations=stations) == instance


def test_one_stations_opening_and_closing_do_not_refuse_the_list(write, caplog):
    hours = ["08:00,23:00", "on request,23:00", "23:00,25:99", "23:00,22:30", "90,20"]
    rows = "".join(f"s{k},{k},1,{ends}\n" for k, ends in enumerate(hours))
    stations = write("id,x,y,opens,closes\n" + rows, "stations.csv")
    fleet = write("id,x,y,soc\na,1,2,20\n")
    instance = load(fleet, stations=stations, depot=(0, 0), start="22:00")
    windows = [(station.earliest, station.latest) for station in instance.stations]
    assert windows == [(0, 60), (0, 60), (60, None), (60, 1470), (0, None)]
    assert "taken as empty: row 3 (id 's1'), earliest" in caplog.text
    assert "taken as empty: row 4 (id 's2'), latest" in caplog.text
    assert "only its longest opening counts: row 5" in caplog.text
    assert "taken as always open: row 6 (id 's4')" in caplog.text
