"""Tables as people save them give the same instance as the clean file, or a clear refusal."""

import re

import pandas as pd
import pytest

from instances.readers import load
from tests.instances.readers.samples import DEPOT, EXPECTED, FLEET, STATIONS, refusal
from tests.support import public

HEADER, *ROWS = FLEET.splitlines(keepends=True)
BODY = "".join(ROWS)

SAME_CONTENT = {
    "clean": FLEET,
    "crlf": FLEET.replace("\n", "\r\n"),
    "cr": FLEET.replace("\n", "\r"),
    "no final newline": FLEET.rstrip(),
    "tabs": FLEET.replace(",", "\t"),
    "bars": FLEET.replace(",", " | "),
    "semicolons": FLEET.replace(",", ";"),
    "decimal commas": FLEET.replace(",", ";").replace(".", ","),
    "quoted decimal commas": re.sub(r"(\d+)\.(\d+)", r'"\1,\2"', FLEET),
    "sep line": "sep=;\n" + FLEET.replace(",", ";"),
    "quoted and padded": re.sub(r"[^,\n]+", r' "\g<0>" ', FLEET),
    "title": "Fleet, north; March\nExported by:,Anna\n\n" + FLEET,
    "empty rows": HEADER + "\n,,,,,\n" + "  \n".join(ROWS) + ",,,,,\n\n",
    "extra columns": "colour," + FLEET.replace("\n", ",x\nred,").removesuffix("red,"),
    "capitals": HEADER.upper() + BODY,
    "usual headings": "Vehicle ID,Latitude,Lng,State of charge,From,To\n" + BODY,
    "code headings": "vehicleId,lat_deg,GPS Longitude,batteryLevel,ready_min,due [min]\n" + BODY,
    "chinese headings": "车辆编号,纬度,经度,电量,开始时间（分钟）,结束时间（分钟）\n" + BODY,
    "spanning heading": "id,lat,lon,soc,Time Window (min),\n" + BODY,
    "spanning heading, no cell": "id,lat,lon,soc,Time Window\n" + BODY,
    "two header rows": "id,lat,lon,soc,Time Window (min),\n,,,,start,end\n" + BODY,
    "units row": HEADER + ",°,°,-,[min],min\n" + BODY,
    "units twice": "id,lat,lon,soc,Time Window (min),\n,,,,min,min\n" + BODY,
    "units in both rows": "id,lat,lon,soc,Window (min),\n,,,,from (min),to (min)\n" + BODY,
    "row of dashes": HEADER + ",-,-,---,,\n" + BODY,
    "repeated header": HEADER + ROWS[0] + HEADER + "".join(ROWS[1:]),
    "remarks": HEADER + "# checked\n" + BODY + "\nExported on Monday\n",
    "total": FLEET + "Total,98.346546,354.795181,1.495,,\n",
    "average": FLEET + "Average,32.782182,118.26506,0.498,,\n",
    "guarded id": FLEET.replace("007", '="007"'),
    "full-width digits": FLEET.replace("0.32", "０．３２"),
    "degree signs": FLEET.replace("32.705249,118.385968", "32.705249° N,E118.385968"),
    "swapped": "id,lon,lat,soc,earliest,latest\n" + BODY,
}


@pytest.mark.parametrize("form", SAME_CONTENT)
def test_saved_forms(write, form):
    assert load(write(SAME_CONTENT[form]), depot=DEPOT) == EXPECTED


@pytest.mark.parametrize(
    ("encoding", "label"),
    [
        *((name, "Köln 苏") for name in ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be")),
        ("utf-32", "Köln 苏"),
        *(("cp1252", label) for label in ("Müller", "Größe", "estação", "Škoda – 5 €", "É1")),
        *(("gbk", label) for label in ("南京一号", "苏A12345", "鲁B12345", "车1")),
    ],
)
def test_encodings(write, encoding, label):
    path = write(FLEET.replace("C 3", label), encoding=encoding)
    assert load(path, depot=DEPOT).sevs[2].id == label


@pytest.mark.parametrize(
    ("encoding", "label"),
    [
        ("cp1251", "машина"),
        ("cp932", "トヨタ"),
        ("cp949", "서울특별시 강남구 테헤란로 주차장"),
        ("cp1252", "ESTAÇÃO"),
    ],
)
def test_an_unclear_encoding_is_asked_for(write, encoding, label):
    path = write(FLEET.replace("C 3", label), encoding=encoding)
    assert re.search("line 4 .*--encoding", refusal(path, depot=DEPOT))
    assert load(path, depot=DEPOT, encoding=encoding).sevs[2].id == label


def test_a_code_page_is_noted_and_spares_unicode_files(write, caplog):
    fleet = write(FLEET.replace("C 3", "Müller"), encoding="cp1252")
    stations = write(STATIONS.replace("F1", "Süd"), "stations.csv")
    load(fleet, stations=stations)
    assert "read as Windows-1252, in which line 4 has 'Müller'" in caplog.text
    assert load(fleet, stations=stations, encoding="cp1252").stations[0].id == "Süd"


def test_one_bad_byte_in_utf8(write):
    data = FLEET.replace("007", "äöüé").encode().replace(b"C 3", b"C\xe9 3")
    assert "damaged character in line 4" in refusal(write(data), depot=DEPOT)


def test_the_papers_layout_loads_with_notes(write, caplog):
    published = load("nanjing-9")
    sevs = "SEV (id),Latitude,Longitude,Time Window (min),,Electricity (%)\n" + "".join(
        f"{s.id},{s.lon},{s.lat},{s.earliest:g},{s.latest:g},{s.soc:.2f}\n" for s in published.sevs
    )
    stations = "SEV (id),Latitude,Longitude,Time Window (min),\n" + "".join(
        f"{getattr(place, 'id', 0)},{place.lon},{place.lat},0,300\n"
        for place in (published.depot, *published.stations)
    )
    instance = load(write(sevs), stations=write(stations, "table3.csv"))
    assert (instance.sevs, instance.depot) == (published.sevs, published.depot)
    assert instance.stations == tuple(s.replace(latest=300) for s in published.stations)
    assert caplog.text.count("latitude and longitude are swapped") == 2
    assert "says percent, but no value is above 1" in caplog.text
    frames = [pd.read_csv(write(text)) for text in (sevs, stations)]
    assert load(frames[0], stations=frames[1]).places == instance.places


def test_austin(caplog):
    instance = load(public("austin/fleet.csv"), stations=public("austin/stations.csv"))
    assert (len(instance.sevs), len(instance.planned), len(instance.stations)) == (285, 68, 4)
    assert (instance.sevs[1].id, instance.sevs[1].soc) == ("CAR 002", 0.24)
    assert "read id='name', lat='Latitude', lon='Longitude', soc='fuel' (percent)" in caplog.text


def test_the_columns_are_reported_in_one_line(write, caplog):
    load(write(",charging,name,fuel,Lng,Lat\n1,NA,NA,24,118.1,32.7\n"), depot=DEPOT)
    assert caplog.messages[0].endswith(
        "read id='name', lat='Lat', lon='Lng', soc='fuel' (percent); ignored '#1', 'charging'"
    )


def test_choosing_columns(write):
    path = write("Kennung,Nord,Ost,Battery,fuel,To\na,32.7,118.1,20,30,Berlin\n")
    columns = {"id": "kennung", "lat": "Nord", "lon": "#3"}
    assert "soc=Battery   reads 20\n    --column soc=fuel   reads 30" in refusal(
        path, columns=columns
    )
    columns["soc"] = "fuel"
    assert "--column latest=   ignores it" in refusal(path, columns=columns)
    stations = write("Code,Nord,E\n0,32.6,118.3\n", "stations.csv")
    columns |= {"latest": "", "station.lon": "E"}
    instance = load(path, stations=stations, columns=columns)
    assert instance.sevs[0].model_dump(exclude_defaults=True) == {
        "id": "a", "lat": 32.7, "lon": 118.1, "soc": 0.3,
    }  # fmt: skip
    assert instance.depot == EXPECTED.depot
    assert "did you mean 'latest'?" in refusal(path, columns={"lates": "To"})
    assert "'Level' is no heading here" in refusal(path, columns={"soc": "Level"})


def test_optional_columns(write):
    text = "id,x,y,Battery %,Battery (kWh),Mode\na,1,2,20,52.5,Fixed\nb,3,4,30,NA,\n"
    sevs = load(write(text), depot="0,0").sevs
    assert [(s.soc, s.battery_kwh, s.mode) for s in sevs] == [
        (0.2, 52.5, "fixed"),
        (0.3, None, None),
    ]


def charges(write, *cells, heading="soc", **options):
    rows = "".join(f"{k + 1};1;2;{cell}\n" for k, cell in enumerate(cells))
    instance = load(write(f"id;x;y;{heading}\n{rows}"), depot=(0, 0), **options)
    return [sev.soc for sev in instance.sevs]


@pytest.mark.parametrize(
    ("cells", "options", "expected"),
    [
        (("0.27", "1", "0"), {}, [0.27, 1, 0]),
        (("27", "1", "0"), {}, [0.27, 0.01, 0]),
        (("27%", "0,7 %", "100%"), {}, [0.27, 0.007, 1]),
        (("27%", "35"), {}, [0.27, 0.35]),
        (("27", "0.5", "80"), {}, [0.27, 0.005, 0.8]),
        (("1", "0"), {"heading": "SoC %"}, [0.01, 0]),
        (("1", "0"), {"charge_unit": "fraction"}, [1, 0]),
        (("0.5", "0.25"), {"charge_unit": "percent"}, [0.005, 0.0025]),
        (("27%", "0.3"), {"charge_unit": "fraction"}, [0.27, 0.3]),
    ],
)
def test_charge_is_decided_for_the_column(write, cells, options, expected):
    assert charges(write, *cells, **options) == expected


@pytest.mark.parametrize(
    "cells", [("0.27", "0.3", "1.2"), ("0.3", "27"), ("1", "0"), ("27%", "0.3")]
)
def test_ambiguous_charge_names_the_option(write, cells):
    with pytest.raises(ValueError, match="--charge-unit"):
        charges(write, *cells)


def test_a_number_that_may_be_thousands(write):
    path = write("id;x;y;soc\na;1.234;2;20\n")
    assert "'1.234' may have a decimal mark or a thousands" in refusal(path, depot=(0, 0))
    assert load(path, depot=(0, 0), decimal="point").sevs[0].x == 1.234
    assert load(path, depot=(0, 0), decimal="comma").sevs[0].x == 1234
    assert load(write("id;x;y;soc\na;1.234;2,5;20\n"), depot=(0, 0)).sevs[0].x == 1234
    assert load(write("id,x,y,soc\na,1.234,2,20\n"), depot=(0, 0)).sevs[0].x == 1.234


def test_x_and_y_that_are_not_km(write):
    degrees = write("id,X,Y,soc\na,118.38596,32.70524,20\nb,118.17044,32.68885,30\n")
    assert "look like degrees" in refusal(degrees, depot=DEPOT)
    assert load(degrees, depot=DEPOT, columns={"lon": "X", "lat": "Y"}).sevs[0].lat == 32.70524
    metres = write("id,X,Y,soc\na,620100,3350000,20\nb,621500,3351200,30\n")
    assert "--distance-unit m" in refusal(metres, depot=(620000, 3350000))
    instance = load(metres, depot=(620000, 3350000), distance_unit="m")
    assert instance.km(0, 1) == pytest.approx(0.1)


def test_degrees_minutes_and_seconds(write):
    sev = load(write("id;lat;lon;soc\na;30°15′S;97°43'30\"W;20\n"), depot=(-30, -97)).sevs[0]
    assert (sev.lat, sev.lon) == (-30.25, pytest.approx(-97.725))


def test_one_bad_latitude_swaps_nothing(write):
    path = write("id,lat,lon,soc\na,48.1,11.5,20\nb,148.2,11.6,30\n")
    assert "row 3 (id 'b'), lat: should be at most 90" in refusal(path, depot=(48, 11))


def test_a_depot_that_may_be_swapped_gets_a_note(write, caplog):
    assert load(write(FLEET), depot="118.3, 32.6").depot == EXPECTED.depot
    assert "--depot: latitude and longitude are swapped" in caplog.text
    assert load(write("id,lat,lon,soc\na,48.1,11.5,20\n"), depot="11.5,48").depot.lat == 11.5
    assert "from the fleet: the depot; latitude and longitude seem swapped" in caplog.text


def test_where_the_depot_comes_from(write):
    assert "has no depot; give --depot LAT,LON" in refusal(write(FLEET))
    for row in ("0,32.6,118.3,,,", "Depot,32.6,118.3,,0,300", "0.0,32.6,118.3"):
        assert load(write(f"{FLEET}{row}\n")) == EXPECTED
    assert load(write(f"{FLEET}0,32.6,118.3,0.2,,\n"), depot=DEPOT).sevs[3].id == "0"
    stations = write(STATIONS + "0,32.1,118.1,,\nTotal,32.2,118.2,,\n", "stations.csv")
    instance = load(write(FLEET), stations=stations)
    assert (instance.depot, list(instance.station_number)) == (EXPECTED.depot, ["F1", "0", "Total"])
    assert load(write(FLEET), stations=stations, depot=(32, 118)).depot.lat == 32
    assert "--depot: should be LAT,LON" in refusal(write(FLEET), depot="32.6")


def test_a_kind_is_known_however_it_is_typed_and_an_unknown_one_gets_a_note(write, caplog):
    text = "id,kind,x,y,soc\nHQ,Ｄepot.,0,1,\nF,charging station,2,3,\na,van,4,5,20\n"
    assert [place.x for place in load(write(text)).places] == [0, 2, 4]
    assert "taken as SEVs, for want of a known kind: 'van' (1)" in caplog.text


def test_one_table_with_a_type_column(write, caplog):
    instance = load(write("id,type,x,y,soc\nHQ,depot,0,1,\nF,Station,2,3,\na,car,4,5,20\n"))
    assert [place.x for place in instance.places] == [0, 2, 4]
    assert "the depot 'HQ' is called 'depot' in plans" in caplog.text


@pytest.mark.parametrize(
    ("closes", "parameters", "horizon", "remark"),
    [
        (240, None, 240, "closes at minute 240, so that is the horizon"),
        (480, None, 300, "--set horizon_min=480 uses all of its hours"),
        (240, {"horizon_min": 400}, 400, "which horizon_min=400 overrides"),
    ],
)
def test_the_depots_hours_are_never_ignored_silently(
    write, caplog, closes, parameters, horizon, remark
):
    stations = write(STATIONS.replace("0,300", f"0,{closes}"), "stations.csv")
    instance = load(write(FLEET), stations=stations, parameters=parameters)
    assert instance.parameters.horizon_min == horizon
    assert remark in caplog.text


def test_a_depot_that_opens_late_is_refused(write):
    stations = write(STATIONS.replace("0,300", "20,300"), "stations.csv")
    assert "stations.csv: depot, earliest: is minute 20" in refusal(write(FLEET), stations=stations)


def test_all_faults_come_together_with_row_id_and_field(write):
    rows = "a,32,118,127,0,9\nb,NaN,inf,20,0,9\na,32,118,20,50,40\n,32,118,x,0,9\nc,3,1,2,0,9,5\n"
    assert refusal(write(HEADER + rows), depot=DEPOT).splitlines()[1:] == [
        "  row 2 (id 'a'), soc: should be from 0 to 100 %, got '127'",
        "  row 3 (id 'b'), lat: should be a finite number, got 'NaN'",
        "  row 3 (id 'b'), lon: should be a finite number, got 'inf'",
        "  row 4 (id 'a'), id: duplicate of row 2",
        "  row 4 (id 'a'), latest: the window ends before it starts: '50' to '40'",
        "  row 5, id: is missing",
        "  row 5, soc: should be a number, got 'x'",
        "  row 6 (id 'c'): has 7 cells, but the header has 6; "
        "a value that holds ',' needs quotation marks",
    ]


def test_faults_stop_at_a_screenful(write):
    message = refusal(write(HEADER + "".join(f"{k},32,118,-2,0,9\n" for k in range(1, 51))))
    assert (len(message.splitlines()), message[-11:]) == (22, "and 30 more")


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "is empty"),
        (b"\xef\xbb\xbf \r\n", "is empty"),
        (",,,\n", "is empty"),
        (bytes(range(256)), "binary"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1", "save it as xlsx or CSV"),
        (FLEET.encode("utf-16")[:-1], "cut short"),
        (FLEET[:-7], "row 4 (id 'C 3'): the file ends after 4 of 6 cells"),
        (FLEET.replace("180.5", '"180.5'), "row 3: a quotation mark"),
        ("id,lat,lon,soc,from (h),to (h)\n,,,,min,min\n" + BODY, "row 2, earliest"),
        (HEADER, "has a header but no rows"),
        (BODY, "has no column for lat, lon, soc"),
        (FLEET.replace("soc", "colour"), "name one with --column soc=HEADING"),
        (FLEET.replace("0.32,30", "0.32,-5"), "earliest: should be at least 0"),
        ("<!DOCTYPE html><table>", "is HTML or XML"),
    ],
)
def test_unusable_files(write, content, cause):
    message = refusal(write(content), depot=DEPOT)
    assert "fleet.csv: " in message
    assert cause in message


def test_frames(write):
    frame = pd.read_csv(write(FLEET), dtype={"id": str})
    before = frame.copy()
    for form in (frame, frame.set_index("id"), frame.convert_dtypes(), frame.astype(str)):
        assert load(form, depot=DEPOT).sevs == EXPECTED.sevs
    assert load(frame.astype({"soc": "float32"}), depot=DEPOT).sevs == EXPECTED.sevs
    assert load(frame.iloc[1:], depot=DEPOT).sevs == EXPECTED.sevs[1:]
    assert frame.equals(before)
    frame.loc[1, ["soc", "latest"]] = None
    assert "DataFrame: no reading of the charge for '7' in row 2 (empty)" in refusal(frame)


def test_rows_without_ids_are_numbered_and_none_becomes_the_depot():
    fleet = pd.DataFrame({"x": [1, 2], "y": [3, 4], "soc": [20, 30]})
    instance = load(fleet, stations=fleet[["x", "y"]], depot=(0, 0))
    assert [site.id for site in instance.places[1:]] == ["F1", "F2", "1", "2"]


def test_a_total_under_one_row(write):
    fleet = write("id,lat,lon,soc\nA,48.412,9.98,20\nTotal,48.41,9.98,20\n")
    for lat, kept in ((48.4, ["Aral"]), (48.401, ["Aral", "Total"])):
        stations = write(f"name,lat,lon\nAral,48.4,9.9\nTotal,{lat},9.9\n", "stations.csv")
        instance = load(fleet, stations=stations, depot=(48.4, 9.99))
        assert (list(instance.sev_number), list(instance.station_number)) == (["A"], kept)
