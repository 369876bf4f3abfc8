"""`sweep`: solve instances over a grid of parameters, methods and seeds."""

from __future__ import annotations

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import product
from typing import Annotated, Any

from pydantic import Field

from cocharge.gaps.measuring import is_model
from cocharge.reports.review import counted
from cocharge.solving.options import RunOptions
from cocharge.solving.solve import require_instance
from cocharge.studies.competitors import Entrants, competitors_of
from cocharge.studies.evidence import Bracket, order
from cocharge.studies.folder import RESULTS, Folder, Study
from cocharge.studies.grid import Grid, Vary
from cocharge.studies.job import Trial, show_value, show_values
from cocharge.studies.loosening import tighter_positions
from cocharge.studies.measures import result_text
from cocharge.studies.session import Listener, Session, Venue, require_few_enough
from cocharge.studies.summaries import summary_by_value
from cocharge.studies.tables import format_table, save_tables, table_files
from cocharge.studies.variation import overridden, varied
from instances.errors import SCREENFUL, InputError
from instances.instance import Instance
from instances.notes import note
from instances.plan.text import printable, text_table
from instances.readers.files import naming
from instances.record import Count, Record
from instances.saving import PathLike

CHART, BY_VALUE = "chart.png", "by-value"
_MOST_ROWS = 60  # in the summary; results.csv has them all

Problem = tuple[str, tuple[int, ...]]  # an instance's name, and a position in the grid


class _Seeds(Record):
    seeds: Annotated[Count, Field(ge=1)]


def sweep(
    instances: Instance | Iterable[Instance],
    *,
    out: PathLike,
    vary: Vary | None = None,
    methods: Entrants = "auto",
    seeds: int = 1,
    time_limit: float | None = None,
    iterations: int | None = None,
    gap: float = 0.0,
    threads: int = 1,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: Listener | None = None,
) -> Study:
    """Solve every combination, and keep the results in the folder `out`. A second call resumes.

    Args:
        vary: Each parameter's values, such as `{"mcv_cost": [80, 100]}`. Several entries make a
            grid. A tuple of names moves in step: `{("mcv_battery_kwh", "mcv_cost"): [(600, 80)]}`.
            A name may also be an MCV type's field, such as `van.count`, or the `plugs`,
            `charge_kw` or `price` of stations: `F1.price` for one, `station.price` for all.
        methods: Our methods by name, or any competitors that `benchmark` takes.
        seeds: Run each with the seeds 0 to `seeds` − 1.
        time_limit, iterations, gap, threads: As in `solve`, for each run.
        jobs: Runs at a time. The default fills the machine's cores, or the cluster.
        scheduler: The address of a Dask scheduler to run on, in place of local processes.
        progress: Called after each run with the number finished, the number in all, and the run.
    """
    cases, grid = labelled(listed(instances)), Grid(vary or {})
    if not cases:
        raise InputError("a sweep needs at least one instance")
    options = RunOptions(time_limit=time_limit, iterations=iterations, gap=gap, threads=threads)
    venue, options = Venue(jobs=jobs, scheduler=scheduler).fitted(options)
    if not (competitors := competitors_of(methods, venue)):
        raise InputError("methods: name at least one")
    limits = {name: competitor.limited(options) for name, competitor in competitors.items()}
    seeds = _Seeds(seeds=seeds).seeds
    require_few_enough(total := len(cases) * grid.size * len(competitors) * seeds)

    requests = {}
    for name, instance in cases.items():
        for remark in overridden(instance, (name for axis in grid.axes for name in axis.names)):
            note(remark)
        for position in grid.positions():
            values = grid.values(position)
            with naming(f"vary: {show_values(values)}"):
                case = varied(instance, values)
            for (method, competitor), seed in product(competitors.items(), range(seeds)):
                labels = {"instance": name, **values, "method": method, "seed": seed}
                job = competitor.job(case, limits[method], seed)
                requests[name, position, method, seed] = labels, job
    place, tighter = {run: k for k, run in enumerate(requests)}, tighter_positions(grid)
    after = {
        k: [place[name, other, method, seed] for other in tighter[position]]
        for (name, position, method, seed), k in place.items()
    }
    axes = tuple(axis.names for axis in grid.axes)
    stems = [f"{BY_VALUE}-{k + 1}" for k in range(len(axes) if len(cases) > 1 else 0)]
    folder = Folder(out, "sweep", [CHART, *table_files(stems)], axes)
    with Session(folder, venue, total, progress) as session:
        trials = session.run(list(requests.values()), after)

    by_problem: dict[Problem, list[Trial]] = defaultdict(list)
    for (name, position, *_), trial in zip(requests, trials, strict=True):
        by_problem[name, position].append(trial)
    _save_chart(grid, list(competitors), by_problem, folder.path / CHART)
    sections = [_table(trials), _differences(grid, by_problem)]
    for stem, names in zip(stems, axes, strict=False):
        save_tables(table := summary_by_value(trials, axes, names[0]), folder.path / stem)
        heading = f"Cost by {':'.join(names)}, and its paired difference with a 95% interval:"
        sections.append(f"{printable(heading)}\n{format_table(table.head(_MOST_ROWS))}")
    return folder.finish(trials, "\n\n".join(filter(None, [*sections, failures_text(trials)])))


def listed(instances: Any) -> list[Any]:
    one = isinstance(instances, Instance | str) or not isinstance(instances, Iterable)
    return [instances] if one or is_model(instances) else list(instances)


def labelled(cases: Sequence[Instance]) -> dict[str, Instance]:
    """Each instance under its title, numbered where two share one."""
    for case in cases:
        require_instance(case)
    uses = Counter(case.title for case in cases)
    numbered = [f"{case.title} #{number}" for number, case in enumerate(cases, start=1)]
    labels = [n if uses[c.title] > 1 else c.title for n, c in zip(numbered, cases, strict=True)]
    return dict(zip(labels if len(set(labels)) == len(labels) else numbered, cases, strict=True))


def _table(trials: Sequence[Trial]) -> str:
    labels = list(trials[0].labels)
    shown = trials[:_MOST_ROWS]
    headings, cells = result_text([trial.plan for trial in shown])
    rows = [
        [*map(show_value, t.labels.values()), *row] for t, row in zip(shown, cells, strict=True)
    ]
    table = text_table([*labels, *headings], rows, left=len(labels) + 1)
    more = len(trials) - len(rows)
    return table + (f"\nand {counted(more, 'more run')} in {RESULTS}" if more else "")


def failures_text(trials: Sequence[Trial]) -> str:
    errors = Counter(trial.error for trial in trials if trial.error is not None)
    if not errors:
        return ""
    lines = [
        f"  {count} × {printable(error):.300}" for error, count in errors.most_common(SCREENFUL)
    ]
    failed = counted(errors.total(), "run")
    return "\n".join([f"{failed} failed. The same command retries any without a plan:", *lines])


def _differences(grid: Grid, by_problem: Mapping[Problem, list[Trial]]) -> str:
    """Each step along an axis, judged on the best plan and bound of all methods and seeds."""
    steps = sorted(_steps(grid, by_problem), key=lambda step: step[0])
    if not steps:
        return ""
    proved = sum(decided for decided, _ in steps)
    lines = [f"The bounds settle {proved:,} of {counted(len(steps), 'step')} between values:"]
    lines += [f"  {printable(text)}" for _, text in steps[:_MOST_ROWS]]
    lines += [f"  and {len(steps) - _MOST_ROWS:,} more"] * (len(steps) > _MOST_ROWS)
    return "\n".join(lines)


def _steps(grid: Grid, by_problem: Mapping[Problem, list[Trial]]) -> Iterator[tuple[bool, str]]:
    brackets = {key: Bracket.of(t.plan for t in trials) for key, trials in by_problem.items()}
    for k, axis in enumerate(grid.axes):
        for (name, position), after in brackets.items():
            if (point := position[k]) == 0:
                continue
            before = brackets[name, (*position[:k], point - 1, *position[k + 1 :])]
            where = ", ".join(filter(None, [name, show_values(grid.values(position, axis))]))
            old, new = (":".join(map(show_value, axis.points[p])) for p in (point - 1, point))
            text = f"{where}, {':'.join(axis.names)} {old} -> {new}: {_change_text(before, after)}"
            yield order(before, after) != "undecided", text


def _change_text(before: Bracket, after: Bracket) -> str:
    verdict = order(after, before)
    if before.best is None or after.best is None:
        return f"from {before} to {after}" + ", which proves nothing" * (verdict == "undecided")
    change = f"{round(after.high - before.high, 2) + 0.0:+.2f}"
    if verdict == "undecided":
        return f"{change} is smaller than the gaps, and so proves nothing"
    if verdict == "equal":
        return "the same optimum"
    if before.proved and after.proved:
        return f"{change} between the optima"
    least = math.floor(100 * max(after.low - before.high, before.low - after.high)) / 100
    return f"{change}, and the optimum is {verdict} by at least {least:.2f}"


def _save_chart(
    grid: Grid, methods: list[str], by_problem: Mapping[Problem, list[Trial]], path: PathLike
) -> None:
    """A panel for each instance, the first axis across, and a curve for each other choice."""
    from cocharge.reports.figures import save_figure
    from cocharge.studies.charts import cost_curves

    across = grid.axes[0] if grid.axes else None
    panels: dict[str, dict[str, list[Bracket]]] = defaultdict(lambda: defaultdict(list))
    for (name, position), trials in by_problem.items():
        bound = Bracket.of(trial.plan for trial in trials).low  # any method's holds for all
        for method in methods:
            own = Bracket.of(t.plan for t in trials if t.labels["method"] == method)
            curve = grid.values(position, across)
            curve |= {"method": method} if across and len(methods) > 1 else {}
            panels[name][show_values(curve)].append(Bracket(bound, own.high, own.best))
    title = next(iter(panels)) if len(panels) == 1 else counted(len(panels), "instance")
    names, points = (across.names, across.points) if across else (["method"], list(zip(methods)))
    save_figure(cost_curves(title, names, points, panels), path)
