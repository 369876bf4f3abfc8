"""Matrices of distances and of times, with ids on both edges."""

import numpy as np
import pandas as pd
import pytest

from cocharge import solve
from instances.readers import load
from instances.readers.roads.requests import places_text
from tests.instances.readers.roads.maps import at, instance_at
from tests.instances.readers.samples import (
    EXPECTED,
    MATRIX,
    SOLOMON,
    cells,
    refusal,
    workbook,
)

KM = [row[1:] for row in cells(MATRIX)[1:]]
LABELS = cells(MATRIX)[0][1:]


def test_a_matrix_goes_by_its_ids(write):
    frame = pd.DataFrame(KM, index=["0", "007", "7", "C 3"], columns=["Depot", "007", "7", "c 3"])
    shuffled = frame.iloc[[2, 0, 3, 1], ::-1].assign(elsewhere=1)
    sources = [
        write(MATRIX, "plain.csv"),
        write("Roads\n" + MATRIX.replace(",", ";").replace(".", ","), "german.csv"),
        write(MATRIX[1:], "no corner.csv"),
        write(MATRIX.replace(",7,C", ",7.0,C"), "floats.csv"),
        write(MATRIX.replace(",0,", ",,").replace(",0\n", "\n"), "no diagonal.csv"),
        write(workbook(Roads=cells(MATRIX)), "roads.xlsx"),
        write((1000 * shuffled).to_csv(index_label="distance (m)"), "metres.csv"),
        write((1000 * shuffled).to_csv(index_label="from/to [m]"), "bracket.csv"),
        write("Export time 22:00\n" + MATRIX, "stamped.csv"),
        write(workbook(Roads=[[None, *row] for row in cells(MATRIX)]), "margin.xlsx"),
        shuffled,
    ]
    for source in sources:
        assert load(EXPECTED, distances=source).distance_km.km.tolist() == KM, source


@pytest.mark.parametrize("label", ["@cmd", "-x", "=1+1", "'+a", " padded", r"a\x41"])
def test_a_matrix_takes_the_ids_as_the_list_of_places_spells_them(write, label):
    fleet = EXPECTED.replace(sevs=[EXPECTED.sevs[0].replace(id=label)])
    spelt = places_text(fleet, "csv").splitlines()[2].partition(",")[0]
    assert spelt != label
    roads = write(f",depot,{spelt}\ndepot,0,15\n{spelt},16,0\n", "m.csv")
    assert load(fleet, distances=roads).km(1, 0) == 16


def test_a_matrix_needs_no_positions(write):
    instance = load(write("id,soc\n7,20\n007,30\n"), distances=write(MATRIX, "m.csv"))
    assert instance.distance_km.km.tolist() == [[0, 17, 15], [18, 0, 22], [16, 21, 0]]


def test_the_unit_of_a_matrix_leaves_positions_alone(write):
    roads = write(",0,a\n0,0,6000\na,6500,0\n", "m.csv")
    instance = load(
        write("id,x,y,soc\na,3,4,20\n"), depot=(0, 0), distances=roads, distance_unit="m"
    )
    assert (instance.sevs[0].x, instance.km(1, 0)) == (3, 6.5)


def test_the_unit_of_a_matrix_is_not_guessed(write, caplog):
    metres = pd.DataFrame(1000 * np.array(KM), index=LABELS, columns=LABELS)
    assert "give --distance-unit m" in refusal(EXPECTED, distances=metres)
    assert load(EXPECTED, distances=metres, distance_unit="m").distance_km.km.tolist() == KM
    load(EXPECTED, distances=metres / 1609)
    assert "times the straight line; if they are not in km" in caplog.text


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("007,16,0,21,32\n", "", "has no row for SEV '007'"),
        (",7,C 3", ",8,C 3", "has no column for SEV '7'"),
        ("7,18", "007,18", "duplicate row for SEV '007'"),
        ("21,32", "21,32,5", "row 3 (from '007'): has 5 distances, but there are 4 ids"),
        ("21,32", "21", "row 3 (from '007'): has 3 distances, but there are 4 ids"),
        ("33,30.25", "30.25", "row 5 (from 'C 3'): has 3 distances"),
        ("21,32", "-21,32", "from SEV '007' to SEV '7': should be from 0"),
        ("21,32", "1e12,32", "from SEV '007' to SEV '7': should be from 0"),
        ("21,32", "far,32", "row 3, from SEV '007' to SEV '7': should be a number"),
        (",depot,007,7,C 3", ",007,7,C 3,depot", "has its zeros beside the diagonal"),
        ("21,32\n7,18,22", "0,32\n7,18,0", "0 both ways between places that lie over 1 km apart"),
        (",depot", "Duration (s),depot", "holds times, going by 'Duration (s)'; give it as --tr"),
        (",depot", "from/to (s),depot", "--travel-times"),
        (",depot", "min,depot", "--travel-times"),
        (",depot", "Driving times\n,depot", "--travel-times"),
        ("21,32", "0:21:00,32", "holds times, such as '0:21:00'"),
        ("21,32", "21 min,32", "--travel-times"),
        (MATRIX, "0,1\n1,0\n", "ids belong in the top row and the first column"),
    ],
    ids=lambda value: value[:12],
)
def test_faulty_matrices(write, old, new, cause):
    message = refusal(EXPECTED, distances=write(MATRIX.replace(old, new), "roads.csv"))
    assert "roads.csv: " in message
    assert cause in message


def test_an_id_that_a_station_and_an_sev_share(write):
    fleet = write("id,type,soc\n1,station,\n1,sev,20\n")
    text = ",0,{0},{1}\n0,0,1,2\n{0},3,0,4\n{1},5,6,0\n"
    assert "write station:1 and sev:1" in refusal(fleet, distances=write(text.format(1, 1), "m"))
    assert load(fleet, distances=write(text.format("sev:1", "station:1"), "m")).km(1, 2) == 6


def test_new_places_cannot_join_an_old_matrix(write):
    assert "has its own distance matrix" in refusal(write(SOLOMON), depot=(1, 1))


def test_small_faults_of_a_router_are_mended_with_a_note(write, caplog):
    fleet = instance_at((0, 0), (3, 0), (3.002, 0))
    text = "m,0,1,2\n0,0,4000,4003\n1,4000,306,-0.3\n2,4003,3,0\n"
    km = load(fleet, distances=write(text, "m.csv")).distance_km.km
    assert km.tolist() == [[0, 4, 4.003], [4, 0, 0], [4.003, 0.003, 0]]
    assert "from a place to itself is taken as 0, for SEV '1'" in caplog.text
    assert "taken as 0: from SEV '1' to SEV '2'" in caplog.text
    assert "or empty for no way" in refusal(fleet, distances=write(text.replace("4003", "-1"), "m"))


@pytest.mark.parametrize("hole", ["", "NA", "null", "inf", "NaN"])
def test_an_empty_cell_means_no_way(write, hole, caplog):
    instance = load(EXPECTED, distances=write(MATRIX.replace("21,32", f"21,{hole}"), "m.csv"))
    assert (instance.km(1, 3), instance.km(3, 1)) == (np.inf, 33)
    assert "no way: from SEV '007' to SEV 'C 3'" in caplog.text


def test_a_car_with_no_road_makes_the_case_infeasible_or_is_dropped(write):
    fleet = instance_at((0, 0), (3, 0), (0, 3))
    roads = write("km,0,1,2\n0,0,4,\n1,4,0,\n2,,,0\n", "m.csv")
    assert solve(load(fleet, distances=roads), method="milp").status == "infeasible"
    assert load(fleet, distances=roads, drop_unservable=True).distance_km.km.tolist() == [
        [0, 4],
        [4, 0],
    ]


def test_a_matrix_of_zeros_or_of_nothing_is_refused(write):
    zeros = pd.DataFrame(0, index=LABELS, columns=LABELS)
    assert "longitude swapped" in refusal(EXPECTED, distances=zeros)
    assert "all its times are 0" in refusal(EXPECTED, travel_times=zeros)
    assert "are 0" in refusal(write("id,soc\n7,20\n007,30\n"), distances=zeros)
    assert "every cell is empty" in refusal(EXPECTED, distances=zeros * np.nan)


def test_a_free_way_home_is_kept(caplog):
    frame = pd.DataFrame(KM, index=LABELS, columns=LABELS).assign(depot=0)
    assert load(EXPECTED, distances=frame).distance_km[:, 0].tolist() == [0] * 4
    assert "has 0 between places" in caplog.text


def test_times_in_each_unit(write):
    minutes = pd.DataFrame(2 * np.array(KM), index=LABELS, columns=LABELS)
    clock = minutes.map(lambda m: f"{int(m // 60)}:{int(m % 60):02}:{round(m % 1 * 60):02}")
    for source, unit in [
        (minutes, None),
        (clock, None),
        (60 * minutes, "seconds"),
        (write((60 * minutes).to_csv(index_label="duration (s)"), "s.csv"), None),
        (write((minutes / 60).to_csv(index_label="hours"), "h.csv"), None),
    ]:
        instance = load(EXPECTED, travel_times=source, travel_time_unit=unit)
        assert instance.travel_min.values == pytest.approx(minutes.to_numpy())
        assert instance.distance_km is None
    assert "--travel-time-unit seconds" in refusal(EXPECTED, travel_times=60 * minutes)
    assert "--travel-time-unit hours" in refusal(EXPECTED, travel_times=minutes / 60)
    assert "give it as --distances" in refusal(EXPECTED, travel_times=write("km" + MATRIX, "m"))


def test_one_workbook_may_hold_both_matrices(write):
    header, *rows = cells(MATRIX)
    doubled = [header, *([row[0], *(2 * km for km in row[1:])] for row in rows)]
    book = write(workbook(Times=doubled, Distances=cells(MATRIX)), "roads.xlsx")
    instance = load(EXPECTED, distances=book, travel_times=book)
    assert (instance.km(0, 1), instance.minutes(0, 1)) == (15, 30)


def test_there_is_no_time_between_cars_at_one_spot(write, caplog):
    times = write("min,0,1,2\n0,0,6,6\n1,6,0,0.1\n2,6,0.1,0\n", "t.csv")
    assert load(instance_at((0, 0), (3, 0), (3, 0)), travel_times=times).minutes(1, 2) == 0
    assert "at one spot are taken as 0, in 2 cells" in caplog.text


def test_a_matrix_need_not_cover_cars_that_need_no_charge(write):
    roads = write("km,0,1,N\n0,0,4,5\n1,4,0,6\nN,5,6,0\n", "m.csv")
    for spare, rows in ((1, 4), (6000, 3)):
        fleet = instance_at((0, 0), (3, 0), *[(1, 1, 0.9)] * spare)
        instance = load(fleet.replace(depots=[{"id": "N"} | at(0, 4)]), distances=roads)
        assert len(instance.places) == rows
        assert instance.km(1, instance.depot_number["N"]) == 6


def test_options_that_do_not_go_together(write):
    roads = write(MATRIX, "m.csv")
    assert "goes with neither" in refusal(EXPECTED, distances=roads, roads="map.osm")
    assert "give it as --roads" in refusal(EXPECTED, distances="map.osm.pbf")
    assert "--set speed_kmh" in refusal(EXPECTED, distances=roads, traffic=1.2)
    assert "a factor from" in refusal(EXPECTED, travel_times=roads, traffic=30)
    timed = load(EXPECTED, travel_times=roads)
    assert "has its own time matrix" in refusal(timed, depot=(32.6, 118.31), distances=roads)
