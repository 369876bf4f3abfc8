"""China's shifted datums. Maps there show GCJ-02, some 500 m off, and Baidu's show BD-09."""

import re
from math import atan2, cos, degrees, hypot, pi, radians, sin, sqrt

_NAMES = {"GCJ-02": "gcj|火星|高德|腾讯", "BD-09": r"bd[\W_]?09|baidu|百度"}
_AXIS_M, _ECCENTRICITY_SQUARED = 6_378_245, 0.00669342162296594323  # of Krasovsky's ellipsoid


def datum_named(text: str) -> str | None:
    return next((name for name, words in _NAMES.items() if re.search(words, text, re.I)), None)


def in_wgs84(lat: float, lon: float, datum: str) -> tuple[float, float]:
    """The shift has no closed inverse, but changes so slowly that a few steps undo it."""
    if not (0.8293 <= lat <= 55.8271 and 72.004 <= lon <= 137.8347):  # it holds in China alone
        return lat, lon
    if datum == "BD-09":
        x, y = lon - 0.0065, lat - 0.006
        radius = hypot(x, y) - 0.00002 * sin(radians(3000 * y))
        angle = atan2(y, x) - 0.000003 * cos(radians(3000 * x))
        lat, lon = radius * sin(angle), radius * cos(angle)
    true_lat, true_lon = lat, lon
    for _ in range(4):
        north, east = _shift(true_lat, true_lon)
        true_lat, true_lon = lat - north, lon - east
    return round(true_lat, 7), round(true_lon, 7)


def _shift(lat: float, lon: float) -> tuple[float, float]:
    """The degrees that GCJ-02 adds: a polynomial and waves, in metres."""

    def waves(t: float, *terms: tuple[float, float]) -> float:
        return sum(height * sin(pi * t / length) for height, length in terms) * 2 / 3

    x, y = lon - 105, lat - 35
    shared = 0.1 * x * y + waves(x, (20, 1 / 6), (20, 1 / 2))
    north = shared - 100 + 2 * x + 3 * y + 0.2 * y * y + 0.2 * sqrt(abs(x))
    east = shared + 300 + x + 2 * y + 0.1 * x * x + 0.1 * sqrt(abs(x))
    north += waves(y, (20, 1), (40, 3), (160, 12), (320, 30))
    east += waves(x, (20, 1), (40, 3), (150, 12), (300, 30))
    w = sqrt(1 - _ECCENTRICITY_SQUARED * sin(radians(lat)) ** 2)
    meridian, parallel = (
        _AXIS_M * (1 - _ECCENTRICITY_SQUARED) / w**3,
        _AXIS_M * cos(radians(lat)) / w,
    )
    return degrees(north / meridian), degrees(east / parallel)
