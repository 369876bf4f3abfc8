"""The bundled cases, which load by name: four examples, and the standard suite."""

import os
from pathlib import Path

EXAMPLES = ("nanjing-9", "nanjing-41", "night-shift", "classroom")

# A name in the suite stands for one problem for good. A later version may only add names.
SUITE_VERSION = 1
FAMILIES = ("paper", "hard", "hubs", "vans", "free", "fleet")
SIZES = (10, 20, 30, 41, 60, 100, 200, 400, 1000)
SUITE = {f"{family}-{size}": (family, size) for family in FAMILIES for size in SIZES}

BUNDLED = (*EXAMPLES, *SUITE)


def bundled_file(name: str, suffix: str = ".json") -> Path:
    """A bundled instance, or with another suffix, a file that is kept beside it."""
    folder = Path(__file__).parent
    if name in SUITE:
        folder = folder / "suite" / SUITE[name][0]
    return folder / f"{name}{suffix}"


def locate(source: str | os.PathLike[str]) -> Path:
    """The path that a name stands for. A user's own file comes before a bundled case."""
    path = Path(os.path.expanduser(source))
    if os.fspath(source) in BUNDLED and not os.path.isfile(path):
        return bundled_file(os.fspath(source))
    return path


def names_like(name: str) -> list[str]:
    """The bundled names that a mistyped one may have meant. A file's name means none."""
    if "." in name or "/" in name:
        return []
    if name.lower().startswith(("nanjing", "night", "class")):
        return list(EXAMPLES)
    return [known for known, (family, _) in SUITE.items() if name.lower().startswith(family)]
