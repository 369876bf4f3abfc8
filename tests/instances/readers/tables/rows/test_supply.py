"""Stations' power and price, from tables and registers, with made-up values."""

import json

import pytest

from instances.readers import load
from tests.instances.readers.samples import DEPOT, EXPECTED, refusal


@pytest.fixture
def station(write):
    def read(headings, *rows, **options):
        text = f"id,lat,lon,{headings}\n" + "".join(f"A,32.6,118.3,{row}\n" for row in rows)
        return load(EXPECTED, stations=write(text, "stations.csv"), **options).stations[0]

    return read


@pytest.mark.parametrize(
    ("headings", "rows", "kw"),
    [
        ("charge_kw", ["22"], 22),
        ("Power (kW)", ['"7,4"'], 7.4),
        ("Power [W]", ["900"], 0.9),
        ("Max power", ["11000 W"], 11),
        ("Capacity (kW)", ["50"], 50),
        ("capacity", ["4"], None),
        ("puissance_nominale", ["22000"], 22),
        ("puissance_nominale", ["0"], None),
        ("Power", ["AC"], None),
        ("power", ["150", "22"], 22),
        ("evse_id,power", ["1,3.7", "1,22", "2,50"], 22),
        ("socket:type2:output,socket:schuko:output", ["22 kW;11 kW,2.3 kW"], 11),
        ("Nennleistung Stecker1,Nennleistung Stecker2", ["22; 3.7,50"], 22),
        ("Nennleistung Ladeeinrichtung [kW]", ["44"], None),
    ],
)
def test_power(station, headings, rows, kw):
    assert station(headings, *rows).charge_kw == kw
    assert station(headings, *rows, columns={"station.charge_kw": ""}).charge_kw is None


@pytest.mark.parametrize(
    ("heading", "cell", "price"),
    [
        ("price", "0.45", 0.45),
        ("Price (€/kWh)", "€0.45", 0.45),
        ("Preis (ct/kWh)", "39", 0.39),
        ("price_per_kwh", "Free", 0),
        ("电价(元/度)", "1.2", 1.2),
        ("charge", "0.39 EUR/kWh", 0.39),
        ("UsageCost", "45p per kWh", 0.45),
        ("Price", "$2/hr", None),
        ("Price (€/h)", "2", None),
        ("Parking cost", "2", None),
        ("EV Pricing", "$0.30 per kWh + $1 per session", None),
    ],
)
def test_price(station, heading, cell, price):
    assert station(heading, cell).price == price
    assert station(heading, cell, columns={"station.price": ""}).price is None


def test_named_columns_are_read_and_their_faults_stop_the_run(station, write):
    columns = {"station.charge_kw": "a", "price": "b"}
    read = station("a,b", "50,0.3", columns=columns)
    assert (read.charge_kw, read.price) == (50, 0.3)
    path = write("id,lat,lon,a,b\nA,32,118,fast,0.3\n")
    assert "charge_kw (column 'a'): should be a number" in refusal(
        EXPECTED, stations=path, columns=columns
    )


def test_the_notes_say_what_follows(station, caplog):
    station("Power (kW)", "11")
    assert "'Power (kW)' gives 1 of 1 stations 11 kW" in caplog.text
    assert "--column station.charge_kw= ignores it" in caplog.text
    assert "MCVs cannot recharge at 'A'" in caplog.text
    caplog.clear()
    station("Power (kW)", "11", parameters={"recharge_min_per_kwh": 60 / 11})
    assert "cannot recharge" not in caplog.text


def test_only_stations_have_a_power_and_a_price(write):
    cars = "id,lat,lon,soc,kind,power,price\n1,32.6,118.3,20,car,100,25000\n"
    assert load(write(cars), depot=DEPOT).stations == ()
    both = write(cars + "F,32.6,118.31,,station,22,0.4\n")
    assert [(s.charge_kw, s.price) for s in load(both, depot=DEPOT).stations] == [(22, 0.4)]
    assert load(both, depot=DEPOT, columns={"station.price": ""}).stations[0].price is None


def ocpi(*evses):
    place = {"latitude": "32.7", "longitude": "118.2"}
    return {"id": "L", "coordinates": place, "evses": list(evses)}


THREE_PHASES = {"power_type": "AC_3_PHASE", "max_voltage": 230, "max_amperage": 16}
FAST = {"power_type": "DC", "max_voltage": 920, "max_amperage": 200, "max_electric_power": 150000}
OICP = {"EvseID": "E", "GeoCoordinates": {"Google": "32.7 118.2"}}


@pytest.mark.parametrize(
    ("record", "kw"),
    [
        (ocpi({"connectors": [THREE_PHASES, FAST]}), 150),
        (ocpi({"connectors": [THREE_PHASES]}, {"connectors": [FAST]}), 11.04),
        (ocpi({"connectors": [THREE_PHASES], "status": "REMOVED"}, {"connectors": [FAST]}), 150),
        (
            ocpi({"connectors": [{"power_type": "AC_3_PHASE", "voltage": 400, "amperage": 32}]}),
            22.17,
        ),
        (ocpi({"connectors": [{"max_electric_power": "much"}]}), None),
        (OICP | {"ChargingFacilities": [{"Power": 22}, {"power": "50.0"}]}, 50),
        ({"id": 1, "lat": 32.7, "lon": 118.2, "tags": {"socket:type2:output": "22 kW"}}, 22),
        ({"ID": 1, "lat": 32.7, "lon": 118.2, "Connections": [{"PowerKW": 7}, {}]}, 7),
    ],
)
def test_registers(write, record, kw):
    (read,) = load(EXPECTED, stations=write(json.dumps([record]), "list.json")).stations
    assert read.charge_kw == kw


def test_a_price_with_three_decimals_has_the_tables_decimal_mark(write):
    path = write("id;lat;lon;Preis (€/kWh)\nA;32,6;118,3;1,125\n")
    assert load(EXPECTED, stations=path).stations[0].price == 1.125
