"""A first look at a map: its format, its size, and what osmium would pass over in its XML."""

import bz2
import gzip
import os
import re
import zlib
from typing import Any, NamedTuple

from instances.errors import InputError
from instances.readers.files import opened
from instances.saving import PathLike

MAX_PACKED_BYTES = 512 * 2**20
MAX_XML_BYTES = 4 * 2**30
MAX_PACKING = 100  # a map's XML is 10 to 20 times the size of its archive
CUT = "cut out the area that you need, such as with 'osmium extract'"
DAMAGED = "is damaged, cut short or not an OpenStreetMap file"

_FORMS = ".osm.pbf, .osm, .osm.gz or .osm.bz2"
_OPENERS: dict[str, Any] = {"osm.gz": gzip.open, "osm.bz2": bz2.open}
_CHUNK_BYTES = 2**20
# As JOSM saves what was deleted, and as a history records it.
_DELETED = re.compile(rb"<(node|way)(\s[^<>]*(?:action=.delete|visible=.false)[^<>]*)>")

Deleted = dict[tuple[str, int], int]  # by "node" or "way" and id: the version that was deleted


class MapFile(NamedTuple):
    name: str  # absolute, or osmium might fetch a URL
    form: str
    xml_bytes: int  # for PBF, an estimate
    deleted: Deleted


def inspect(path: PathLike) -> MapFile:
    """The format goes by the content."""
    name = os.path.abspath(os.path.expanduser(path))
    if not os.path.isfile(name) and os.path.exists(name):
        raise InputError(f"should be a file: an OpenStreetMap extract as {_FORMS}")
    with opened(name) as (file, size):
        start = file.read(1024)
    form = _form_of(start)
    if size > (limit := MAX_XML_BYTES if form == "osm" else MAX_PACKED_BYTES):
        raise InputError(f"is larger than the limit of {limit // 2**20:,} MiB; {CUT}")
    try:
        return MapFile(name, form, 20 * size, {}) if form == "pbf" else _skim(name, form)
    except (OSError, EOFError, zlib.error) as error:
        raise InputError(f"{DAMAGED} ({error})") from None


def _skim(name: str, form: str) -> MapFile:
    size, text = 0, b""
    deleted: Deleted = {}
    with open(name, "rb") as raw, raw if form == "osm" else _OPENERS[form](raw) as file:
        while chunk := file.read(_CHUNK_BYTES):
            if (size := size + len(chunk)) > MAX_XML_BYTES:
                raise InputError(f"unpacks past the limit of {MAX_XML_BYTES // 2**20:,} MiB; {CUT}")
            if size > MAX_PACKING * (raw.tell() + _CHUNK_BYTES):
                raise InputError(f"unpacks to over {MAX_PACKING} times its size, which no map does")
            text = text[-4096:] + chunk  # a tag may straddle two chunks
            if remark := re.search(rb"<remark>\s*(runtime error[^<]{0,200})", text):
                said = remark[1].decode(errors="replace").strip()
                raise InputError(f"is only part of a map, as Overpass says: {said}")
            for kind, rest in (
                _DELETED.findall(text) if b"delete" in text or b"false" in text else ()
            ):
                numbers = dict(re.findall(rb"\s(id|version)=.(-?\d{1,18})", rest))
                key = kind.decode(), int(numbers.get(b"id", 0))
                deleted[key] = max(deleted.get(key, 0), int(numbers.get(b"version", 0)))
    return MapFile(name, form, size, deleted)


def _form_of(start: bytes) -> str:
    if not start.strip():
        raise InputError("is empty")
    if b"OSMHeader" in start[:32]:
        return "pbf"
    if start.startswith(b"\x1f\x8b"):
        return "osm.gz"
    if start.startswith(b"BZh"):
        return "osm.bz2"
    if start.startswith((b"PK\x03\x04", b"\xfd7zXZ", b"\x28\xb5\x2f\xfd", b"7z\xbc\xaf")):
        raise InputError(f"is packed with zip, xz, zstd or 7z; unpack it, to one of {_FORMS}")
    text = start.replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe \t\r\n").lower()
    if text.startswith((b"<!doctype html", b"<html")):
        raise InputError("is a web page, as a failed download leaves; fetch the extract again")
    if not text.startswith(b"<"):
        raise InputError(f"is not an OpenStreetMap extract, which comes as {_FORMS}")
    return "osm"
