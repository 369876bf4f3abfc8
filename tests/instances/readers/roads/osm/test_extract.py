"""The forms that a map file comes in, whole and damaged."""

import bz2
import gzip
import re
import signal
import sys

import osmium
import psutil
import pytest

from instances.readers import load
from instances.readers.roads.osm import extract
from tests.instances.readers.roads.maps import instance_at, osm_xml, town_instance, town_ways
from tests.instances.readers.samples import STANDARDS, refusal

TOWN = osm_xml(*town_ways())
FLEET = town_instance(4)


@pytest.fixture
def pbf(write, tmp_path):
    with osmium.SimpleWriter(tmp_path / "town.osm.pbf") as writer:
        for item in osmium.FileProcessor(write(TOWN, "town.osm")):
            writer.add(item)
    return (tmp_path / "town.osm.pbf").read_bytes()


def test_every_form_gives_the_same_instance_whatever_its_name(write, pbf):
    top, *lines, end = TOWN.splitlines()
    forms = {
        "pbf": pbf,
        "gzip": gzip.compress(TOWN.encode()),
        "bzip2": bz2.compress(TOWN.encode()),
        "Windows": "\ufeff" + TOWN.replace("\n", "\r\n"),
        "ways first, as from Overpass": "\n".join([top, *reversed(lines), end]),
        "two extracts joined": "\n".join([top, *lines, *lines, end]),
        "drawn in an editor": osm_xml(*town_ways(), first_id=-20),
    }
    expected = load(FLEET, roads=write(TOWN, "town.osm"))
    for name, content in forms.items():
        assert load(FLEET, roads=write(content, "map")) == expected, name


def test_a_way_that_lacks_nodes_is_broken_there(write):
    straight, around = [(0, 0), (1, 0), (2, 0)], [(0, 0), (0, 1), (2, 1), (2, 0)]
    text = re.sub('<node id="2" .*\n', "", osm_xml((straight, {}), (around, {})))
    instance = load(instance_at((0, 0), (2, 0)), roads=write(text, "cut.osm"))
    assert instance.km(0, 1) == pytest.approx(4, abs=0.003)


def test_a_map_that_overpass_broke_off_is_refused():
    message = refusal(STANDARDS / "osm/fleet.csv", roads=STANDARDS / "osm/overpass-timeout.osm")
    assert "only part of a map, as Overpass says: runtime error: Query timed out" in message


def test_the_newest_version_of_a_way_counts(write):
    top, *lines, end = osm_xml(([(0, 0), (1, 0)], {}), ([(0, 0), (0, 1), (1, 0)], {})).splitlines()
    direct = lines.pop(-2)
    closed = direct.replace("</way>", '<tag k="access" v="no"/></way>')
    deleted = '<way id="1" visible="false"/>'
    for history, km in (([direct, closed], 2.414), ([direct, deleted, direct], 1)):
        ways = [way.replace("<way", f'<way version="{k}"') for k, way in enumerate(history, 1)]
        for order in (ways, ways[::-1]):
            roads = write("\n".join([top, *lines, *order, end]), "m.osm")
            instance = load(instance_at((0, 0), (1, 0)), roads=roads)
            assert instance.km(0, 1) == pytest.approx(km, abs=0.003)


def test_a_history_in_pbf_is_refused(write, tmp_path):
    with osmium.SimpleWriter(tmp_path / "town.osh.pbf") as writer:
        for item in osmium.FileProcessor(write(TOWN, "town.osm")):
            writer.add(item)
    assert "osmium time-filter" in refusal(FLEET, roads=tmp_path / "town.osh.pbf")


def test_damaged_and_other_files_are_refused_by_name(write, pbf, tmp_path):
    flipped = pbf[:-200] + bytes(100) + pbf[-100:]
    for content, cause in [
        (pbf[:-40], "damaged, cut short"),
        (flipped, "damaged, cut short"),
        (TOWN[:-300], "damaged, cut short"),
        (gzip.compress(TOWN.encode())[:-60], "damaged, cut short"),
        (bz2.compress(TOWN.encode())[:-60], "damaged, cut short"),
        (TOWN.replace('lat="48.0"', 'lat="north"'), "damaged, cut short"),
        ("<gpx></gpx>", "not an OpenStreetMap file"),
        ("", "is empty"),
        ("id,lat,lon\n", "not an OpenStreetMap extract"),
        ("<!DOCTYPE html><html>404</html>", "is a web page"),
        (b"PK\x03\x04....", "unpack it"),
        (re.sub("residential|primary", "footway", TOWN), "no road that is open to cars"),
        (re.sub("<node .*\n", "", TOWN), "not their nodes"),
        (osm_xml(([(0, 0), (1, 0)], {"oneway": "yes"})), "both there and back"),
    ]:
        message = refusal(FLEET, roads=write(content, "town.map"))
        assert "town.map: " in message
        assert cause in message
    assert "absent.pbf: no such file" in refusal(FLEET, roads=tmp_path / "absent.pbf")
    assert "should be a file" in refusal(FLEET, roads=tmp_path)
    assert "should be the path of a map" in refusal(FLEET, roads=7)


@pytest.mark.parametrize("limit", ["map_file.MAX_XML_BYTES", "extract.MAX_ROAD_NODES"])
@pytest.mark.parametrize("packed", [bytes, gzip.compress, bz2.compress])
def test_a_map_past_a_limit_is_refused_with_the_remedy(write, monkeypatch, limit, packed):
    monkeypatch.setattr(f"instances.readers.roads.osm.{limit}", 20)
    assert "cut out the area" in refusal(FLEET, roads=write(packed(TOWN.encode()), "town.osm"))


def test_a_small_archive_that_unpacks_to_gigabytes_is_refused(write):
    swollen = gzip.compress(b'<osm version="0.6">') + gzip.compress(b" " * 10**6) * 5_000
    assert "unpacks to over 100 times its size" in refusal(FLEET, roads=write(swollen, "m.osm.gz"))


def test_a_child_process_gives_the_same_map_and_the_same_refusals(write, monkeypatch):
    expected = load(FLEET, roads=write(TOWN, "town.osm"))
    monkeypatch.setattr(extract, "BRIEF_XML_BYTES", 0)
    assert load(FLEET, roads=write(TOWN, "town.osm")) == expected
    assert "cut.osm: is damaged" in refusal(FLEET, roads=write(TOWN[:-300], "cut.osm"))
    monkeypatch.setattr(extract, "_CHILD", "raise MemoryError")
    assert "lack of memory (MemoryError)" in refusal(FLEET, roads=write(TOWN, "town.osm"))


@pytest.mark.skipif(sys.platform == "win32", reason="sends a signal")
def test_ctrl_c_ends_the_reading_of_a_map(write, monkeypatch, tmp_path):
    """The child stands for osmium at work: it presses Ctrl-C and never returns."""
    mark = tmp_path / "pid"
    busy = (
        f"import os, pathlib, sys, time; pathlib.Path({str(mark)!r}).write_text(str(os.getpid())); "
        "sys.stdin.buffer.read(); os.kill(os.getppid(), 2); time.sleep(60)"
    )
    monkeypatch.setattr(extract, "BRIEF_XML_BYTES", 0)
    monkeypatch.setattr(extract, "_CHILD", busy)
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            load(FLEET, roads=write(TOWN, "town.osm"))
    finally:
        signal.signal(signal.SIGINT, before)
    assert not psutil.pid_exists(int(mark.read_text()))
