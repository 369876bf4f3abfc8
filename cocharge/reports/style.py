"""Colours, dashes and axis ticks, shared by the page and the figures."""

import math
import re
from collections import Counter, defaultdict
from collections.abc import Collection
from os.path import commonprefix

from instances.clock import show_time

# Okabe and Ito's palette for colour-blind readers, with the blue darkened away from the green.
ROUTE_COLOURS = ("#005a9e", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9")
_DASHES: tuple[tuple[float, ...], ...] = ((), (5, 2), (7, 2, 1.5, 2))

INK = "#1c2430"
GREY = "#66707d"
FAINT = "#b9c0c9"
WINDOW = "#dfe4ea"
WAIT = "#f0e442"
QUEUE = "#f5b971"
ALERT = "#b3261e"


def route_colour(mcv: int) -> str:
    """Transfers, which go by the number 0, are grey."""
    return ROUTE_COLOURS[(mcv - 1) % len(ROUTE_COLOURS)] if mcv else GREY


def route_dashes(mcv: int) -> tuple[float, ...]:
    """In line widths. Dashes tell routes apart once the colours have run out."""
    return _DASHES[(mcv - 1) // len(ROUTE_COLOURS) % len(_DASHES)]


def round_step(least: float) -> float:
    """The smallest of 1, 2 and 5 times a power of ten that is at least `least`."""
    power = 10.0 ** math.floor(math.log10(least))
    return next(power * m for m in (1, 2, 5, 10) if power * m >= least * (1 - 1e-9))


def ticks(low: float, high: float, step: float, origin: float = 0.0) -> list[float]:
    first, last = math.ceil((low - origin) / step), math.floor((high - origin) / step + 1e-9)
    return [origin + k * step for k in range(first, last + 1)]


def time_ticks(low: float, high: float, start_time: str | None) -> list[tuple[float, str]]:
    """Minutes and their labels, on round clock times where the cycle's start is known."""
    least = (high - low) / 11
    steps = (1, 2, 5, 10, 15, 30, 60, 120, 180, 360, 720, 1440)
    step = next((step for step in steps if step >= least), None) or round_step(least)
    if start_time is None:
        return [(at, f"{at:g}") for at in ticks(low, high, step)]
    hour, minute = map(int, start_time.split(":"))
    return [(at, show_time(at, start_time)) for at in ticks(low, high, step, -60 * hour - minute)]


def shortened(text: str, length: int) -> str:
    """Cut in the middle, because long ids tend to differ at one end or the other."""
    if len(text) <= length:
        return text
    return text[: length // 2] + "…" + text[length // 2 + 1 - length :]


def short_names(names: Collection[str], length: int) -> dict[str, str]:
    """Each name shortened, but no two alike.

    Names that differ only in the middle lose the words that they begin with, and if that is not
    enough, they get more room.
    """
    short: dict[str, str] = {}
    clashing = set(names)
    while clashing:
        families: dict[str, list[str]] = defaultdict(list)
        for name in clashing:
            short[name] = shortened(name, length)
            families[name[: length // 2]] += [name] if len(name) > length else []
        for family in families.values():
            if len({short[name] for name in family}) < len(family):
                alike = commonprefix(family)  # noqa: RUF071  (these are no paths)
                cut = len(re.sub(r"[^\W_]{1,4}$", "", alike))  # keep a short word whole
                short |= {name: "…" + shortened(name[cut:], length - 1) for name in family}
        uses = Counter(short.values())
        clashing = {name for name, text in short.items() if uses[text] > 1}
        length += 1 + length // 4
    return short
