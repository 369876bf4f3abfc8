"""The words by which tables say that a car or a station is not electric, or not in service."""

import re

from instances.readers.tables.headings import heading_key

NOT_ELECTRIC, OUT_OF_SERVICE = "not electric", "out of service"
KEEP, UNCLEAR = "keep", "unclear"  # any other verdict is a reason to leave the row out


def _keys(words: str) -> frozenset[str]:
    return frozenset(map(heading_key, words.split()))


# In a heading, or as the keys of a nested record, these are still about the row itself.
_WRAPPERS = (
    "is|current|currently|operational|properties|tags|attributes|fields|data|details|info|"
    "description|status|state|type"
)
OWN = {
    "SEV": f"(?:{_WRAPPERS}|ev|vehicle|car|model|fahrzeug|车辆)*",
    "station": f"(?:{_WRAPPERS}|station|site|chargedevice|charger|chargepoint|evse|pdc|站点)*",
}

# Columns of yes and no: the answer that counts against a row, and why.
_FLAGS_OF_BOTH = (
    (False, NOT_ELECTRIC, "electric|ev|bev|elektrisch"),
    (True, "disabled", "disabled"),
    (True, OUT_OF_SERVICE, "outofservice|outoforder|broken|(in|under)?maintenance|defekt"),
    (False, OUT_OF_SERVICE, "operational|inservice|active|aktiv|enabled|installed"),
    (False, UNCLEAR, "available|verfügbar|disponible"),  # a car may be flat, and a plug just taken
)
_FLAGS = {
    "SEV": (
        (True, "reserved", "reserved|booked"),
        (True, "in use", "inuse|rented|intrip"),
        (True, "already charging", "charging|plugged|pluggedin"),
        *_FLAGS_OF_BOTH,
    ),
    "station": (
        (False, NOT_ELECTRIC, "chargingstation|evcharging"),
        (False, OUT_OF_SERVICE, "returning"),
        (False, "not for cars", "motorcar|car"),
        (False, UNCLEAR, "twentyfourseven|(access|open)24(h|hours)|public"),
        *_FLAGS_OF_BOTH,
    ),
}
FLAGS = {
    kind: [(bad, why, re.compile(f"{OWN[kind]}(?:{names})")) for bad, why, names in flags]
    for kind, flags in _FLAGS.items()
}

# Headings that are surely about propulsion, and those that may be.
PROPULSION = re.compile(
    r".*(propulsion|(engine|fuel|energy|motor|power)(type|source|kind)|powertrain|drivetrain|"
    r"antrieb|kraftstoff|carburant|motorisation|(燃料|能源|动力)类型)(type|code|art|name)*"
)
MAYBE_PROPULSION = re.compile(r".*(engine|fuel|motor|energie|drive)")
ELECTRIC = _keys(
    "electric electricity electrical elec ev bev elektro elektrisch électrique electrique "
    "eléctrico electrico elettrica 纯电 纯电动 电动"
)
# A hybrid's level may be its tank's.
FUELS = _keys(
    "petrol gasoline diesel combustion ice hybrid phev hev mhev cng lng lpg e85 hydrogen benzin "
    "verbrenner essence hybride gasolina híbrido 汽油 柴油 燃油 混动 混合动力 插电混动"
)
# These are plain only in a column about propulsion.
ELECTRIC_CODES = _keys("e ed battery charging strom")
FUEL_CODES = _keys("ce gas fuel unleaded super otto biodiesel propane fcev human p d bd rd hy")

_STATUS = (
    "(?:status|state|statut|stato|[eé]tat|estado|[a-z]*(?:zu|toe|til)stand|tila|sta[nv]|durumu?|"
    "situa[cç](?:ão|ión)|статус|состояние|[状狀][态態]|상태|ステータス|สถานะ|حالة|availability)"
)
OWN_STATUS = {
    kind: re.compile(f"{own}{_STATUS}{own}(?:code|id|name|text|title)?")
    for kind, own in OWN.items()
}
# A rental may be `inactive` and a service `planned`, and the car none the worse.
RELATED_STATUS = re.compile("charg|battery|rental|service")
SOME_STATUS = re.compile(f".*{_STATUS}(?:code|name|text|title)?")
ANY_STATUS = re.compile(f"{SOME_STATUS.pattern}|.*(?:status|state|statut|zustand|condition).*")
IN_SERVICE = _keys(
    "ok good available free idle parked ready active open online operational partly_operational "
    "in_service in_operation working currently_available low low_battery battery_low "
    "needs_charge needs_charging disconnected unplugged not_charging in_betrieb verfügbar frei "
    "en_service disponible 正常 空闲 可用"
)
# Plain under any heading, and only as a status.
DOWN_WORDS = "out_of_service out_of_order not_in_service decommissioned außer_betrieb hors_service"
PLAINLY_DOWN = _keys(DOWN_WORDS)
DOWN = PLAINLY_DOWN | _keys(
    "not_operational non_operational inoperative inactive disabled maintenance in_maintenance "
    "under_maintenance repair in_repair workshop in_workshop broken defective faulted damaged "
    "removed retired sold stolen planned planned_for_future_date under_construction closed "
    "temporarily_unavailable temporarily_closed defekt werkstatt wartung in_wartung geplant "
    "en_maintenance 故障 维修 维修中 停用"
)
# A car that is not there to be charged. A busy station will be free again.
BUSY = {
    key: reason
    for reason, words in (
        ("in use", "in_use currently_in_use rented occupied on_trip in_trip 使用中 租赁中"),
        ("reserved", "reserved booked reserviert"),
        ("already charging", "charging plugged_in 充电中"),
    )
    for key in _keys(words)
}
# The codes in service, and those not, of the US Alternative Fuels Data Center and Open Charge Map.
STATUS_CODES = {
    "statuscode": (_keys("e"), _keys("p t")),
    "statustypeid": (_keys("10 20 50 75"), _keys("30 100 150 200 210")),
}

AMENITY = re.compile(f"{OWN['station']}amenity")
ACCESS = re.compile(f"{OWN['station']}(access|accesscode|usagetypetitle)")
RESTRICTED = re.compile(r"private|customers|permit|employees|^no$", re.I)

# What makes a column worth judging: its heading, or cells as people write them.
FOREIGN = "[^a-z]+"
_TOPICS = [topic.pattern for topic in (PROPULSION, MAYBE_PROPULSION, ANY_STATUS, ACCESS, AMENITY)]
_TOPICS += [FOREIGN, ".*(type|typ|model|modell|category|class|车型)"]
TOPICS = {k: re.compile("|".join(_TOPICS + [p.pattern for *_, p in FLAGS[k]])) for k in FLAGS}
TELLING_CELLS = frozenset(
    form
    for word in (*FUELS, *ELECTRIC, *DOWN_WORDS.split())
    for text in (word, word.replace("_", " "))
    for form in (text, text.upper(), text.title(), text.capitalize())
)
