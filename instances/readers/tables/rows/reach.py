"""Cutting a list of a whole region's stations down to those that the fleet can use."""

from collections.abc import Hashable, Sequence

import numpy as np

from instances.distances import euclidean_km, haversine_km
from instances.limits import MAX_STATIONS
from instances.parameters import Parameters
from instances.places import Place, Sev
from instances.readers.tables.rows.plugs import station_keys
from instances.readers.tables.rows.screening import Reason
from instances.readers.tables.table import Table


def out_of_reach(
    table: Table, sevs: Sequence[Sev], depots: Sequence[Place], rules: Parameters
) -> dict[int, Reason]:
    """Why each station's row is left out, if it is. No road is shorter than the straight line."""
    cycle_km = rules.horizon_min * rules.speed_kmh / 60
    origins: list[tuple[Place, float]] = [
        (sev, min(_range_km(sev, rules), cycle_km / (1 + rules.transfer_return)))
        for sev in sevs
        if sev.soc < rules.soc_threshold
    ]
    if rules.recharge in ("anywhere", "stations"):
        origins += [(depot, cycle_km / 2) for depot in depots]
    keys, values = station_keys(table), table.values
    axes = tuple(axis for axis in Place.model_fields if any(axis in values[k] for k in keys))
    origins = [(place, km) for place, km in origins if axes and place.axes == axes]
    if not origins:
        return {}

    rows = np.array([k for k in keys if axes[0] in values[k]])
    points = np.array([[values[k][axis] for axis in axes] for k in rows])
    centres = np.array([[getattr(place, axis) for axis in axes] for place, _ in origins])
    radii = np.array([km for _, km in origins])
    measure = haversine_km if "lat" in axes else euclidean_km
    # By the triangle inequality, most of a country is ruled out from one origin alone.
    close = measure(points, centres[0]) <= (measure(centres, centres[0]) + radii).max()
    rows, points = rows[close], points[close]
    nearest, reached = np.full(len(rows), np.inf), np.zeros(len(rows), dtype=bool)
    for centre, radius in zip(centres, radii, strict=True):
        km = measure(points, centre)
        nearest, reached = np.minimum(nearest, km), reached | (km <= radius)

    usable = rows[reached][np.argsort(nearest[reached], kind="stable")].tolist()
    limit = f"the list passes the limit of {MAX_STATIONS:,} stations"
    reasons = dict.fromkeys(keys.keys() - usable, Reason("out of the fleet's reach", limit))
    places: dict[Hashable, int] = {}  # rows with one key are plugs of one station
    for k in usable:
        if places.setdefault(keys[k], len(places)) >= MAX_STATIONS:
            reasons[k] = Reason("in reach, but farthest from the fleet", f"{limit}; see --where")
    return reasons


def _range_km(sev: Sev, rules: Parameters) -> float:
    battery_kwh = rules.sev_battery_kwh if sev.battery_kwh is None else sev.battery_kwh
    return sev.soc * battery_kwh / rules.sev_kwh_per_km if rules.sev_kwh_per_km else np.inf
