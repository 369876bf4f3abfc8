"""The details of a large report, kept compressed in the page until its reader asks for them.

A browser takes seconds to lay out the stop lists and labels of thousands of SEVs, of which
nobody looks at more than a few. `templates/report.js` unpacks them.
"""

import base64
import gzip
import json
from collections.abc import Callable
from typing import Any

from markupsafe import Markup

from cocharge.reports.markers import Marker


class Packer:
    """Its methods are for Jinja's `call` blocks. On a small page they pass their content on."""

    def __init__(self, packing: bool) -> None:
        self._packing = packing
        self._parts: list[str] = []
        self._markers: list[tuple[float, float, str | None, str]] = []

    def part(self, caller: Callable[[], str]) -> str:
        """Markup that is needed once the `details` around it is opened."""
        if not self._packing:
            return caller()
        self._parts.append(caller())
        return Markup('<div data-part="{}"></div>').format(len(self._parts) - 1)

    def marker(self, marker: Marker, caller: Callable[[], str]) -> str:
        """A marker, which is needed once its route is chosen or the map is zoomed in on it."""
        if not self._packing or marker.is_landmark:
            return caller()
        route = None if marker.mcv is None else str(marker.mcv)
        self._markers.append((round(marker.x, 1), round(marker.y, 1), route, caller()))
        return ""

    def packed(self, cars: list[dict[str, Any]]) -> str:
        content = json.dumps({"parts": self._parts, "markers": self._markers, "cars": cars})
        return base64.b64encode(gzip.compress(content.encode(), 6, mtime=0)).decode()
