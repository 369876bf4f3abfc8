"""`reproduce`: the paper's experiments, rerun with bounds, and three that it leaves open."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from itertools import product
from typing import Annotated, Any, NamedTuple

from pydantic import Field

from cocharge.solving.options import RunOptions
from cocharge.solving.solve import require_instance
from cocharge.studies import paper, questions
from cocharge.studies.cities import City, Group, city_design
from cocharge.studies.claims import Measured
from cocharge.studies.comparison import PURE_SCHEMES, SCHEMES, best_start
from cocharge.studies.evidence import Bracket
from cocharge.studies.folder import Folder, Study
from cocharge.studies.job import Job, run_options
from cocharge.studies.reproduction_report import PRODUCTS, Reproduction
from cocharge.studies.session import Listener, Session, Venue
from cocharge.studies.variation import varied_for_all_types
from instances.generator import generate
from instances.instance import Instance
from instances.limits import MAX_SEVS
from instances.plan import Plan
from instances.readers import load
from instances.record import Count, Record
from instances.saving import PathLike


class Case(NamedTuple):
    labels: Mapping[str, Any]  # of its row
    instance: Instance
    rivals: Sequence[Instance]  # the same under the other schemes, whose plans it may start from


class _Sample(Record):
    cities: Annotated[Count, Field(le=10_000)]
    city_sevs: Annotated[Count, Field(ge=1, le=MAX_SEVS)]


def reproduce(
    instance: Instance | None = None,
    *,
    out: PathLike,
    method: str = "auto",
    time_limit: float = 10.0,
    cities: int = 27,
    city_sevs: int = 41,
    seed: int = 0,
    threads: int = 1,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: Listener | None = None,
) -> Study:
    """Rerun Figures 3 to 5 and Tables 4 to 7, and write `out`/report.html. A second call resumes.

    It also tries queues at the stations, few drivers, and a mix of Table 5's sizes.

    Args:
        instance: The default is nanjing-41, which is synthetic: the paper prints 9 of its SEVs.
        time_limit: Seconds for each run. A run ends sooner on a proof.
        cities: How many generated cities also get the three schemes, under the same parameters.
        city_sevs: The SEVs in each of those.

    The other options are those of `sweep`.
    """
    instance = load("nanjing-41") if instance is None else instance
    require_instance(instance)
    base = instance.with_parameters(scheme="cooperative")
    options = run_options(method, time_limit=time_limit, seed=seed, threads=threads)
    sample = _Sample(cities=cities, city_sevs=city_sevs)
    venue, options = Venue(jobs=jobs, scheduler=scheduler).fitted(options)
    folder = Folder(out, "reproduce", PRODUCTS)

    towns = [
        generate(sample.city_sevs, seed=k, parameters=base.parameters, **city_design(k)).replace(
            name=f"city-{sample.city_sevs}-seed-{k}"
        )  # the design has columns of its own
        for k in range(sample.cities)
    ]
    cases = list(_cases(base, towns))
    with Session(folder, venue, len(cases) + 1, progress) as session:
        plans = _solve_all(session, cases, method, options)
        starts = (questions.in_mixed_fleet(plans[case]) for case in _single_sizes(base).values())
        mixed = questions.mixed_fleet(base)
        labels: dict[str, Any] = {
            "experiment": "mix",
            "instance": base.title,
            "scheme": "cooperative",
        }
        labels |= {"method": method, "seed": options.seed}
        (mix,) = session.run([(labels, Job(mixed, method, options, best_start(mixed, starts)))])

    def bracket(case: Instance, **values: Any) -> Bracket:
        return Bracket.of([plans[_changed(case, values)]])

    measured = Measured(
        schemes={scheme: bracket(base, scheme=scheme) for scheme in SCHEMES},
        one_plug=bracket(base, max_parallel=1),
        prices={
            reading: {s: [bracket(base, scheme=s, **step) for step in axis.steps] for s in SCHEMES}
            for reading, axis in paper.PRICE_READINGS.items()
        },
        tables={t.name: [bracket(base, **values) for values in t.axis.steps] for t in paper.TABLES},
    )
    sampled = [
        City(town.title, city_design(k), {s: bracket(town, scheme=s) for s in SCHEMES})
        for k, town in enumerate(towns)
    ]
    queues = [
        questions.Queues(
            {
                reading: {s: [bracket(base, scheme=s, **step) for step in steps] for s in SCHEMES}
                for reading, steps in questions.queue_steps(base, limit).items()
            },
            base.parameters,
            limit,
        )
        for limit in questions.LIMITS
    ]
    alone = {size: bracket(case) for size, case in _single_sizes(base).items()}
    report = Reproduction(
        base, method, options, measured, Group(sampled), queues,
        questions.Mix(alone, Bracket.of([mix.plan])), session.trials,
    )  # fmt: skip
    report.save(folder.path)
    return folder.finish(session.trials, report.summary())


def _changed(instance: Instance, values: Mapping[str, Any]) -> Instance:
    """The instance of one run. Without transfers no booking matters, so those runs are shared."""
    if values.get("scheme") == "mobile" and all(sev.mode != "fixed" for sev in instance.sevs):
        idle = ("plugs", "drivers", "queue_cost_per_h")
        values = {name: value for name, value in values.items() if name not in idle}
    return varied_for_all_types(instance, values)


def _single_sizes(base: Instance) -> dict[str, Instance]:
    """Table 5 without the instance's own types, whose counts and depots a mix would not have."""
    return {
        questions.size_name(step["mcv_battery_kwh"]): _changed(base.replace(mcv_types=()), step)
        for step in paper.BATTERY.axis.steps
    }


def _cases(base: Instance, towns: Sequence[Instance]) -> Iterator[Case]:
    def case(experiment: str, instance: Instance, design: Any = (), **values: Any) -> Case:
        changed = _changed(instance, values)
        labels = {"experiment": experiment, "instance": instance.title}
        labels |= {"scheme": changed.parameters.scheme} | values | dict(design)
        others = PURE_SCHEMES if changed.parameters.scheme == "cooperative" else ()
        return Case(labels, changed, [_changed(instance, values | {"scheme": s}) for s in others])

    for scheme in SCHEMES:
        yield case("Figure 4", base, scheme=scheme)
        for axis in paper.PRICE_READINGS.values():
            for values in axis.steps:
                yield case("Figure 5", base, scheme=scheme, **values)
    for table in paper.TABLES:
        for values in table.axis.steps:
            yield case(table.name, base, **values)
    yield case("Section 5.1", base, max_parallel=1)
    for number, town in enumerate(towns):
        for scheme in SCHEMES:
            yield case("cities", town, city_design(number), scheme=scheme)
    for limit in questions.LIMITS:
        for steps in questions.queue_steps(base, limit).values():
            for scheme, values in product(SCHEMES, steps):
                yield case(limit.experiment, base, scheme=scheme, **values)
    for values in paper.BATTERY.axis.steps:
        yield case("mix", base.replace(mcv_types=()), **values)


def _solve_all(
    session: Session, cases: Sequence[Case], method: str, options: RunOptions
) -> dict[Instance, Plan | None]:
    """The fixed and mobile schemes go first, so that cooperation can start from their plans."""
    plans: dict[Instance, Plan | None] = {}
    for stage in ([c for c in cases if not c.rivals], [c for c in cases if c.rivals]):
        requests = []
        for labels, instance, rivals in stage:
            job = Job(instance, method, options, best_start(instance, map(plans.get, rivals)))
            requests.append(({**labels, "method": method, "seed": options.seed}, job))
        trials = session.run(requests)
        plans |= {case.instance: trial.plan for case, trial in zip(stage, trials, strict=True)}
    return plans
