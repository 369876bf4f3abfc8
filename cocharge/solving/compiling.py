"""Compile each solver's kernels when they are first needed, and show how far that has come."""

from __future__ import annotations

import math
import threading
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress
from dataclasses import dataclass
from functools import partial
from importlib import import_module
from pathlib import Path
from typing import Any

from numba.core import event

from cocharge.solving.supervisor import Background, usable_cores
from formulation.solvers.child import run_in_child
from formulation.solvers.job import Outcome, SolverFailure
from instances.notes import note
from instances.progress import Progress, progress_on_screen
from instances.solving.compiled import KERNELS, interpreting
from instances.solving.machine_code import cache_root, is_kept
from instances.solving.tuning import Tuning


class _NotOnDisk(Exception):
    pass


@dataclass(frozen=True)
class Kernels:
    """The compiled code of one solver."""

    name: str
    module: str  # its `compile_kernels` calls each entry point once
    folder: str  # the package that holds the kernels

    def load(self) -> bool:
        """Take the machine code from the disk. False if some of it has yet to be compiled."""

        def refuse(_: Any) -> None:
            raise _NotOnDisk

        try:
            with _listening(on_start=refuse):
                self._call_each()
        except _NotOnDisk:
            return False
        return True

    def compile(self, *meanwhile: Kernels) -> None:
        """Load or compile it. If that takes a compile, a second core does the others meanwhile."""
        if self.load():
            return
        others = [other for other in meanwhile if usable_cores() > 1 and not other.load()]
        others = others if is_kept() else []
        names = " and ".join(each.name for each in (self, *others))
        note(f"compiling {names}; this happens once, and is not counted in the time limit")
        child = Background(lambda: _compile_in_child(others))
        with progress_on_screen() as progress:
            self._compile_showing(progress)
            if others:
                progress.stage(f"compiling {others[-1].name}")
            child.join()

    def ready_for(self, sevs: int) -> AbstractContextManager[None]:
        """Compiled code, or for a tiny case plain Python if there is none yet."""
        if sevs <= Tuning().plain_up_to_sevs and not self.load():
            return interpreting()
        self.compile()
        return nullcontext()

    def _compile_showing(self, progress: Progress) -> None:
        functions = {kernel.py_func for kernel in KERNELS}
        waiting = {f for f in functions if f.__module__.startswith(self.folder)}
        progress.stage(f"compiling {self.name}", len(waiting))

        def count(kernel: Any) -> None:
            progress.advance(int(kernel.py_func in waiting))
            waiting.discard(kernel.py_func)

        with _listening(on_end=count):
            self._call_each()

    def _call_each(self) -> None:
        import_module(self.module).compile_kernels()


GASA = Kernels("the route search", "heuristics.gasa", "heuristics.routing")
EVALUATOR = Kernels("the evaluator", "heuristics.routing.route_pricer", "heuristics.routing")
EXACT = Kernels("the exact method", "formulation.routes.exact", "formulation.routes.pricing")
GRID = Kernels(
    "the bound for large cases", "formulation.routes.time_grid", "formulation.routes.time_grid"
)
TRIPS = Kernels(
    "the bound for small batteries", "formulation.routes.trips", "formulation.routes.trips"
)


def compile_kernels() -> Path:
    """Compile all that any solve can need, as for an image or a class. Returns where it is kept."""
    GASA.compile(EXACT)
    EVALUATOR.compile()
    EXACT.compile(TRIPS)
    GRID.compile(TRIPS)
    TRIPS.compile()
    return cache_root()


def _compile_in_child(others: list[Kernels]) -> None:
    """It leaves the machine code on the disk. If it fails, that is compiled here when needed."""
    for other in others:
        with suppress(SolverFailure):
            work = partial(_in_child, import_module(other.module).compile_kernels)
            run_in_child(work, math.inf, lambda _: None, lambda: False)


def _in_child(compile_each: Callable[[], None], _: Any) -> Outcome:
    compile_each()
    return Outcome()


@contextmanager
def _listening(on_start: Any = None, on_end: Any = None) -> Iterator[None]:
    """Tell of each kernel that this thread compiles."""
    thread = threading.get_ident()

    def tell(listener: Any, news: Any) -> None:
        if listener is not None and threading.get_ident() == thread:
            listener(news.data["dispatcher"])

    class Listener(event.Listener):
        def on_start(self, news: Any) -> None:
            tell(on_start, news)

        def on_end(self, news: Any) -> None:
            tell(on_end, news)

    with event.install_listener("numba:compile", Listener()):
        yield
