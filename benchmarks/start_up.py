"""How long a first answer takes on a fresh machine, and a later one.

    python -m benchmarks.start_up [FOLDER]

FOLDER holds the packages of another copy, such as an earlier release, to time beside this one.
"""

import os
import subprocess
import sys
import time
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.common import ROOT, print_machine, print_table

# Each list starts with nothing compiled, on so many cores.
SEQUENCES = (
    (1, ["--help", "solve nanjing-9 --out PLAN", "gap nanjing-9 PLAN", "compare nanjing-9"]),
    (1, ["explain nanjing-9", "solve night-shift", "solve nanjing-41"]),
    (2, ["solve nanjing-41"]),
    (2, ["compile"]),
)


def seconds(arguments: str, scratch: str, cores: int, folder: Path = ROOT) -> str:
    words = [f"{scratch}/plan.json" if word == "PLAN" else word for word in arguments.split()]
    environment = os.environ | {"NUMBA_CACHE_DIR": scratch, "PYTHONPATH": str(folder)}
    usable, began = sorted(os.sched_getaffinity(0))[:cores], time.monotonic()
    subprocess.run(
        [sys.executable, "-m", "cocharge", *words], cwd=folder, env=environment, check=True,
        capture_output=True, preexec_fn=lambda: os.sched_setaffinity(0, usable),
    )  # fmt: skip
    return f"{time.monotonic() - began:.1f}"


def rows() -> Iterator[list[object]]:
    for cores, commands in SEQUENCES:
        with TemporaryDirectory() as scratch:
            for command in commands:
                first, again = (seconds(command, scratch, cores) for _ in range(2))
                yield [f"`cocharge {command.replace(' --out PLAN', '')}`", cores, first, again]


def main() -> None:
    print_machine()
    print_table(("command", "cores", "first run (s)", "second run (s)"), rows())
    for other in sys.argv[1:]:
        with TemporaryDirectory() as scratch:
            taken = seconds("solve night-shift", scratch, 1, Path(other).resolve())
        print(f"{other} takes {taken} s for its first `solve night-shift`, on one core")


if __name__ == "__main__":
    main()
