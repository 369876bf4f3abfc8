"""The headings that people give their columns, and the fields that they stand for."""

import re
import unicodedata
from collections.abc import Iterable, Iterator
from functools import lru_cache
from typing import NamedTuple

# For each field, ranks of headings, best first. Case, spaces and punctuation do not count.
# A key such as `station.id` takes the place of `id` in that kind of table.
HEADINGS = {
    "id": (
        "id sev_id 编号",
        "vehicle_id car_id bike_id ev_id sev 车辆编号 车辆id",
        "vehicle car vehicle_no vehicle_number car_no car_number identifier code",
        "name vehicle_name car_name label 名称",
        "plate plate_no plate_number license_plate "
        "licence_plate number_plate registration 车牌 车牌号",
        "vin",
        "no nr number 序号",
        "uuid kennzeichen immatriculation",
    ),
    "station.id": (
        "id station_id 编号 站点编号 充电站编号",
        "site_id charger_id station station_no station_number identifier code 站点 充电站",
        "name station_name site site_name label 名称 站点名称",
        "sev_id sev",  # as the paper's Table 3 has it
        "no nr number 序号",
        "id_station_itinerance ladeeinrichtungs_id charge_device_id location_id uuid",
        "nom_station title",
    ),
    "lat": (
        "lat latitude gps_lat gps_latitude 纬度 breite breitengrad latitud",
        "consolidated_latitude ylatitude",
    ),
    "lon": (
        "lon lng long longitude gps_lon gps_lng gps_longitude 经度 länge längengrad longitud",
        "consolidated_longitude xlongitude",
    ),
    "lat_lon": ("lat_lon lat_lng lat_long latitude_longitude geo_point_2d",),
    "lon_lat": ("lon_lat lng_lat long_lat longitude_latitude coordonnees_xy 经纬度",),
    "position": (
        "position coordinates coordinate coords gps gps_position gps_coordinates geolocation "
        "geo_point location geometry geom the_geom wkt point georeference koordinaten 坐标",
    ),
    "x": ("x x_coord x_coordinate easting",),
    "y": ("y y_coord y_coordinate northing",),
    "soc": (
        "soc state_of_charge battery_soc current_soc",
        "charge charge_level battery_level battery_charge electricity 电量 剩余电量 ladestand",
        "battery fuel fuel_level current_fuel akku batterie",
        "level energy",
        "energy_level soc_level battery_state_of_charge akkustand ladezustand",
    ),
    "battery_kwh": (
        "battery_capacity battery_size 电池容量",
        "battery capacity",  # only with the unit kWh
    ),
    "earliest": (
        "earliest earliest_time earliest_start window_start time_window_start tw_start 最早时间",
        "from available_from time_from ready ready_time open opens open_from opening "
        "opening_time von 开始时间",
        "start start_time begin 开始",
    ),
    "latest": (
        "latest latest_time latest_start window_end time_window_end tw_end 最晚时间",
        "to until available_to available_until time_to due due_time due_date deadline close "
        "closes open_until closing closing_time bis 结束时间",
        "end end_time 结束",
    ),
    "window": (
        "window time_window opening_hours 时间窗",
        "hours",
        "station_opening_hours opening_times access_days_time horaires öffnungszeiten 营业时间",
    ),
    "mode": ("mode charging_mode",),
    "kind": ("kind type role",),
    "service_min": ("service_min service_time service_duration 服务时间", "service"),
    "skip_cost": ("skip_cost skip_price skip_penalty cost_of_skipping",),
    "plugs": (
        "plugs number_of_plugs no_of_plugs num_plugs plug_count",
        "charge_points charging_points number_of_points number_of_charge_points "
        "number_of_charging_points nbre_pdc anzahl_ladepunkte ladepunkte evses_count 充电桩数量",
        "connectors number_of_connectors sockets chargers number_of_chargers ports outlets stalls",
        "capacity",
    ),
    "plugs_of_a_kind": ("ev_level1_evse_num ev_level2_evse_num ev_dc_fast_count ev_dc_fast_num",),
    "plug_id": ("plug_id evse_id id_pdc_itinerance", "connector_id"),
    "type.id": (
        "id type_id mcv_type mcv_type_id",
        "type mcv vehicle_type kind typ 类型 车型",
        "name type_name model vehicle van truck label 名称",
    ),
    "type.earliest": (
        "earliest shift_start shift_from shift_begin schichtbeginn",
        "from start start_time available_from begin von 开始时间",
    ),
    "type.latest": (
        "latest shift_end shift_to shift_until schichtende",
        "to end end_time until available_to available_until bis 结束时间",
    ),
    "type.window": ("shift shift_hours working_hours hours window schicht 班次",),
    "count": (
        "count max_count quantity qty number_of_vehicles number_available max_mcvs anzahl 数量",
        "number available vehicles mcvs units fleet_size how_many",
    ),
    "depot": ("depot depot_id home_depot start_depot base home garage",),
    "mcv_battery_kwh": (
        "mcv_battery_kwh mcv_battery",
        "battery battery_capacity battery_size capacity batterie akku 电池容量",
    ),
    "mcv_kwh_per_km": ("mcv_kwh_per_km", "kwh_per_km kwh_km consumption energy_use verbrauch"),
    "mcv_cost": (
        "mcv_cost",
        "fixed_cost cost_per_shift cost_per_night cost_per_day cost_per_trip "
        "dispatch_cost fixkosten",
        "cost",
    ),
    "mcv_cost_per_km": (
        "mcv_cost_per_km",
        "cost_per_km cost_km km_cost per_km variable_cost",
        "cost",
    ),
    "max_parallel": ("max_parallel", "parallel cars_at_once plugs cables outlets connectors ports"),
    "charge_kw": (
        "charge_kw",
        "power power_kw charge_power charging_power output kw ladeleistung",
    ),
    "station.charge_kw": (
        "charge_kw",
        "power power_kw charge_power charging_power plug_power kw ladeleistung 充电功率",
        "max_power rated_power max_electric_power output power_output charging_station_output "
        "leistung nennleistung puissance puissance_nominale potencia 功率 额定功率",
        "capacity",  # only with a unit of power
    ),
}
# From this rank on, a heading may well mean something else, so its cells are never faults.
TENTATIVE_FROM = {"window": 2, "plugs": 1, "plugs_of_a_kind": 0, "plug_id": 0}

# Under any key of a nested record these mean the same; other fields only under a mere wrapper.
_ANYWHERE = {"id", "station.id", "lat", "lon", "x", "y", "lat_lon", "lon_lat", "position", "soc"}
_WRAPPERS = {"properties", "tags", "attributes", "fields"}
NESTED = 10  # added to a heading's rank for each key that it lies under

_UNITS = {
    "%": "% percent per_cent percentage pct 0_100",
    "fraction": "fraction 0_1",
    "kwh": "kwh",
    "minutes": "min mins minute minutes 分钟",
    "hours": "h hr hrs hour hours 小时",
    "seconds": "s sec secs seconds",
    "km": "km kilometres kilometers",
    "m": "m metres meters",
    "mi": "mi miles",
    "degrees": "deg degrees °",
    "clock": "hh_mm clock",
    "kw": "kw kva kilowatt kilowatts 千瓦",
    "w": "w watt watts",
    "kwh/km": "kwh_km kwh_per_km",
    "kwh/100km": "kwh_100km kwh_per_100km",
    "wh/km": "wh_km wh_per_km",
    "other": "v volt volts wh ah l litres liters ft ct_km cents_km",
}
CURRENCY = re.compile(r"[€$£¥元]|(?<![a-z])(?:eur|usd|gbp|chf|cny|rmb)(?![a-z])", re.I)
# Words of a heading whose numbers are neither a level nor a count.
MEASURE = re.compile(
    r"\b(id|v|a|m|s|h|km|mi|kwh?|wh|ah|age|rate|amps?|mins)\b|volt|ampere|power|temp|range|mile|"
    r"minute|hour|day|time|date|year|phase|price|cost|autonom|leistung|reichweite|[温压率航]"
)
_TIME_UNITS = ("minutes", "hours", "seconds", "clock", None)
_UNITS_OF = {
    "lat": ("degrees", None),
    "lon": ("degrees", None),
    "x": ("km", "m", "mi", None),
    "y": ("km", "m", "mi", None),
    "soc": ("%", "fraction", None),
    "battery_kwh": ("kwh", None),
    "earliest": _TIME_UNITS,
    "latest": _TIME_UNITS,
    "window": _TIME_UNITS,
    "service_min": _TIME_UNITS,
    "mcv_battery_kwh": ("kwh", None),
    "mcv_kwh_per_km": ("kwh/km", "kwh/100km", "wh/km", None),
    "mcv_cost_per_km": ("per km", None),
    "charge_kw": ("kw", "w", None),
}
_ONLY_WITH_UNIT = {
    ("battery_kwh", 1),
    ("service_min", 1),
    ("mcv_cost_per_km", 2),
    ("station.charge_kw", 3),
}


class Meaning(NamedTuple):
    field: str
    rank: int
    unit: str | None


def heading_key(heading: str) -> str:
    return re.sub(r"[\W_]+", "", unicodedata.normalize("NFKC", heading).casefold())


def words(heading: str) -> str:
    """Such as "ev status battery level" for `evStatus.battery_level`."""
    return re.sub(r"(?<=[a-z]{2})(?=[A-Z])|[\W_]+", " ", heading[-200:]).lower().strip()


_UNIT_BY_WORD = {heading_key(w) or w: unit for unit, words in _UNITS.items() for w in words.split()}
_UNIT_WORDS = tuple(_UNIT_BY_WORD)
_MEANINGS: dict[str, list[tuple[str, int]]] = {"servicehours": []}  # not a duration
for _field, _ranks in HEADINGS.items():
    for _rank, _names in enumerate(_ranks):
        for _name in _names.split():
            _MEANINGS.setdefault(heading_key(_name), []).append((_field, _rank))


def unit_named(text: str) -> str | None:
    """The unit that text such as `kWh`, `[min]` or `%` stands for."""
    return _UNIT_BY_WORD.get(heading_key(text) or text.strip("()[] "))


@lru_cache(maxsize=2**16)
def name_and_unit(heading: str) -> tuple[str, str | None]:
    """Such as ("soc", "%") for `SoC %`, `soc_pct` and `SOC [percent]`."""
    text = unicodedata.normalize("NFKC", heading[:200])
    text = CURRENCY.sub("", text) if "cost" in text.lower() else text
    percent = "%" if "%" in text else None
    if (name := heading_key(text)) in _MEANINGS:
        return name, percent
    if bracket := re.search(r"[(\[]([^()\[\]]*)[)\]]\W*$", text):
        name, unit = heading_key(text[: bracket.start()]), unit_in(bracket[1])
        # The `km` of `cost per km` and the `kWh` of `kWh per km` only repeat a part of the name.
        repeats = name.endswith("km") and unit in ("km", "per km", "kwh" * ("kwh" in name))
        return name, percent or (None if repeats else unit)
    for word in filter(name.endswith, _UNIT_WORDS) if name.endswith(_UNIT_WORDS) else ():
        # A short unit must stand apart, or `Cars` would be `car` in seconds.
        apart = len(word) > 2 or re.search(rf"[\W_]{word}$", text, re.I)
        for stem in (name.removesuffix(word), name.removesuffix(f"in{word}")):
            if apart and stem != name and stem in _MEANINGS:
                return stem, _UNIT_BY_WORD[word]
    return name.removesuffix("in") if percent else name, percent


def unit_in(brackets: str) -> str | None:
    """A currency is no unit, but a price for each km or hour is not a price for each MCV."""
    rate = re.search(r"(?:/|\bper\b) ?(km|100 ?km|mi|miles?|h|hr|hour|min|kwh)\b", brackets, re.I)
    is_rate = rate and not re.search("[0-9]", brackets[: rate.start()])  # 0.35/km is a value
    if rate and is_rate and unit_named(brackets) in (None, unit_named(rate[1])):
        return "per km" if rate[1].lower() == "km" else "other"
    return unit_named(brackets)


def tails(heading: str) -> Iterator[tuple[list[str], str]]:
    """A dotted path without its first keys: those keys, and the rest. It starts with none."""
    yield [], heading
    if "." in heading and re.fullmatch(r"[\w@:$-]+(\.[\w@:$-]+)+", heading[:200]):
        keys = heading[:200].split(".")
        for depth in range(1, len(keys)):
            yield [heading_key(key) for key in keys[:depth]], ".".join(keys[depth:])


def unit_of(heading: str) -> str | None:
    return next(filter(None, (name_and_unit(tail)[1] for _, tail in tails(heading))), None)


@lru_cache(maxsize=2**16)
def meanings(heading: str) -> list[Meaning]:
    found = []
    for parents, rest in tails(heading):
        name, unit = name_and_unit(rest)
        found += [
            Meaning(field, rank + NESTED * len(parents), unit)
            for field, rank in _MEANINGS.get(name, ())
            if unit in _UNITS_OF.get(field.rpartition(".")[2], (None,))
            and (unit or (field, rank) not in _ONLY_WITH_UNIT)
            and (_WRAPPERS.issuperset(parents) or (field in _ANYWHERE and name != "level"))
        ]
    return found


def but_for_its_unit(heading: str) -> set[str]:
    """The fields that a heading would surely stand for, if it had no unit or another."""
    name, unit = name_and_unit(heading)
    sure = {field for field, rank in _MEANINGS.get(name, ()) if unit and rank == 0}
    return sure - {meaning.field for meaning in meanings(heading)}


def recognised(cells: Iterable[str]) -> int:
    """How many different known headings a row holds."""
    return len({cell for cell in cells if cell[:1] not in "-0123456789" and meanings(cell)})
