"""The places to ask a router about, in the order in which its reply is read."""

import json

from instances.errors import InputError, suggestion
from instances.instance import Instance
from instances.readers.roads.coverage import Places
from instances.spelling import csv_text

FORMS = ("csv", "osrm", "valhalla", "graphhopper", "openrouteservice")


def places_text(instance: Instance, form: str) -> str:
    """A table, the end of OSRM's URL, or the body of a request. Only the places that are needed."""
    if form not in FORMS:
        raise InputError(f"--places: unknown form {form!r}; {suggestion(form, FORMS)}")
    places = Places.of(instance)
    needed = [k for k in range(len(places)) if places.needed[k]]
    points = instance.coordinates[needed].tolist()
    if form == "csv":
        rows = [
            [places.ids[k], places.kinds[k].lower(), *p]
            for k, p in zip(needed, points, strict=True)
        ]
        return csv_text(["id", "type", *instance.depot.axes], rows, line_end="\n")
    if not instance.is_geographic:
        raise InputError("a router needs each place's lat and lon", instance.name)
    if form == "osrm":
        path = ";".join(f"{lon:.6f},{lat:.6f}" for lat, lon in points)
        return f"{path}?annotations=duration,distance\n"
    if form == "valhalla":
        ends = [{"lat": lat, "lon": lon} for lat, lon in points]
        return json.dumps({"sources": ends, "targets": ends, "costing": "auto"}) + "\n"
    locations = [[lon, lat] for lat, lon in points]
    if form == "graphhopper":
        wishes = {"profile": "car", "out_arrays": ["distances", "times"], "fail_fast": False}
        return json.dumps({"points": locations} | wishes) + "\n"
    return json.dumps({"locations": locations, "metrics": ["distance", "duration"]}) + "\n"
