"""A process together with all that it has started."""

from contextlib import suppress

import psutil


def _tree(pid: int | None) -> list[psutil.Process]:
    with suppress(psutil.Error):
        root = psutil.Process(pid)
        return [root, *root.children(recursive=True)]
    return []


def cpu_seconds(pid: int | None = None) -> float:
    """The CPU time so far, with that of children that have ended. None is this process."""
    total = 0.0
    for process in _tree(pid):
        with suppress(psutil.Error):
            total += sum(process.cpu_times()[:4])
    return total


def kill_tree(pid: int, spare_root: bool = False) -> None:
    for process in _tree(pid)[spare_root:]:
        with suppress(psutil.Error):
            process.kill()
