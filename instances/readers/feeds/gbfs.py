"""A saved GBFS feed: its files, and the moment at which the cycle starts."""

from contextlib import suppress
from datetime import UTC, datetime, timedelta, tzinfo
from functools import cached_property
from pathlib import Path
from typing import Any
from zoneinfo import ZoneInfo

from instances.errors import InputError
from instances.readers.feeds import gbfs_files as files
from instances.readers.feeds import gbfs_schema as schema
from instances.readers.files import read_text
from instances.readers.json_files import parse_json
from instances.readers.messages import naming, note
from instances.readers.tables.columns.times import Cycle
from instances.readers.tables.context import Context

MINUTE = timedelta(minutes=1)


class Feed:
    """From the feed's folder, or from the `content` of one of its files at `path`."""

    def __init__(self, path: Path, content: dict[str, Any] | None, context: Context) -> None:
        self.context = context
        self.folder = path if content is None else path.parent
        self._files: dict[str, Any] = {}
        if content is None:
            found = [name for name in files.VEHICLE_FILES if (path / name).is_file()]
            if len(found) != 1:
                cause = "both {} and {}; name one" if found else "neither {} nor {} of a GBFS feed"
                raise InputError("is a folder with " + cause.format(*files.VEHICLE_FILES))
            path, content = path / found[0], self.file(found[0])
        self.source, self.content = str(path), content

    def file(self, name: str) -> Any:
        path = self.folder / name
        if name not in self._files and path.is_file():
            with naming(path):
                self._files[name] = parse_json(read_text(path, self.context.options.encoding))
        return self._files.get(name)

    def entries(self, name: str, kind: type[schema.Kind]) -> dict[str, schema.Kind]:
        with naming(self.folder / name):
            return {} if self.file(name) is None else schema.entries(self.file(name), kind)

    @cached_property
    def _zone(self) -> tzinfo | None:
        with suppress(LookupError, TypeError, ValueError, OSError):
            return ZoneInfo(self.file(files.SYSTEM_FILE)["data"]["timezone"])
        return None

    def start(self) -> datetime:
        """The moment at which the cycle starts. What `--start` leaves open, the feed settles."""
        cycle = self.context.cycle
        if cycle.stamp is not None and cycle.stamp.tzinfo is not None:
            return cycle.stamp
        try:
            saved = schema.moment(self.content.get("last_updated"))
        except ValueError:
            saved = None
        if saved is None:
            raise InputError(
                "has times of day, but no usable last_updated to place them by; "
                "give the start in full, as in --start 2026-03-14T22:00+01:00"
            )
        saved = saved.astimezone(self._zone or self._stated_zone(saved))
        start = saved.replace(second=0, microsecond=0)
        if cycle.stamp is not None:
            start = cycle.stamp.replace(tzinfo=saved.tzinfo)
        elif cycle.clock is not None:  # the first such cycle that is not over
            start = start.replace(hour=0, minute=0) + (cycle.clock - 24 * 60) * MINUTE
            while (saved - start) / MINUTE >= min(cycle.horizon_min, 24 * 60):
                start += timedelta(days=1)
        note(
            f"the cycle starts at {start.isoformat(timespec='minutes')}, going by "
            "the feed's last_updated and time zone; --start takes a time, a date and a zone",
            self.source,
        )
        cycle.clock, cycle.stamp = 60 * start.hour + start.minute, start
        return start

    def _stated_zone(self, saved: datetime) -> tzinfo:
        """Version 2 has `last_updated` in UTC, but a booking may show the local offset."""
        stamps = [saved]
        for items in self.content["data"].values():
            for item in items if isinstance(items, list) else ():
                with suppress(ValueError, AttributeError):
                    stamps += filter(None, [schema.moment(item.get("available_until"))])
        return next((stamp.tzinfo for stamp in stamps if stamp.utcoffset() and stamp.tzinfo), UTC)

    def local_cycle(self) -> Cycle:
        """Opening hours are in the system's own time, whatever the zone of `--start`."""
        cycle = self.context.cycle
        if cycle.stamp is None or cycle.stamp.tzinfo is None or self._zone is None:
            return cycle
        start = cycle.stamp.astimezone(self._zone)
        return Cycle(cycle.horizon_min, 60 * start.hour + start.minute, start)
