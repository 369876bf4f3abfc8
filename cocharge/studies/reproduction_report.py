"""The reproduction as one web page with its figures, and as text."""

from __future__ import annotations

import base64
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from importlib.metadata import version
from pathlib import Path
from typing import TYPE_CHECKING

from cocharge.reports.page import save_report
from cocharge.reports.review import review
from cocharge.reports.templating import environment
from cocharge.solving.options import RunOptions
from cocharge.studies import paper, questions
from cocharge.studies.cities import FACTORS, Group
from cocharge.studies.claims import Measured, judge
from cocharge.studies.comparison import PURE_SCHEMES
from cocharge.studies.evidence import Saving
from cocharge.studies.job import Trial, show_values
from cocharge.studies.measures import fleet_measures, measures
from cocharge.studies.sweeping import failures_text
from instances.instance import Instance
from instances.parameters import Parameters
from instances.plan.text import printable, route_notation, transfer_notation
from instances.saving import write_text

if TYPE_CHECKING:
    from matplotlib.figure import Figure

REPORT, PLAN_PAGE = "report.html", "plan.html"
_FIGURES = (
    "figure-3", "figure-4", "figure-5", "table-5", "table-6", "table-7", "cities", "queues",
    "drivers",
)  # fmt: skip
PRODUCTS = (REPORT, PLAN_PAGE, *(f"{name}.png" for name in _FIGURES))


@dataclass(frozen=True)
class Reproduction:
    instance: Instance
    method: str
    options: RunOptions
    measured: Measured
    cities: Group
    queues: Sequence[questions.Queues]  # for plugs, and for drivers
    mix: questions.Mix
    trials: Sequence[Trial]

    @property
    def caveat(self) -> str:
        text = (
            "32 of the paper's 41 SEVs are not public, so its costs cannot be recomputed. These "
            f"runs are on {printable(self.instance.title)}, and only the trends can be compared."
        )
        defaults = Parameters()
        changed = {n: v for n, v in self.instance.parameters if v != getattr(defaults, n)}
        text += f" Unlike the defaults, it has {show_values(changed)}." * bool(changed)
        if self.instance.mcv_types:
            text += (
                " An experiment's values replace those of every MCV type. The mix and the "
                "generated cities do without those types."
            )
        return text

    @property
    def tally(self) -> str:
        count = Counter(claim.verdict for claim in judge(self.measured))
        return (
            f"Of {count.total()} claims from the paper, {count['holds']} hold here, "
            f"{count['does not hold']} do not, and {count['undecided']} are undecided."
        )

    def summary(self) -> str:
        claims = [
            f"{claim.verdict:<15}{claim.source}: {claim.text}\n{'':<15}{claim.evidence}"
            for claim in judge(self.measured)
        ]
        cities = "\n".join(self.cities.findings()) if self.cities.cities else ""
        sections = [self.caveat, self.tally, "\n".join(claims), cities]
        answers: list[questions.Queues | questions.Mix] = [*self.queues, self.mix]
        sections += ["\n".join(answer.findings()) for answer in answers]
        sections.append(failures_text(self.trials))
        return "\n\n".join(filter(None, sections))

    def save(self, folder: Path) -> None:
        from cocharge.reports.figures import save_figure

        pictures = {}
        for name, figure in self._figures():
            save_figure(figure, folder / f"{name}.png")
            encoded = base64.b64encode((folder / f"{name}.png").read_bytes()).decode()
            pictures[name] = f"data:image/png;base64,{encoded}"
        best = self.measured.schemes["cooperative"].best
        if best is not None:
            save_report(self.instance, best, folder / PLAN_PAGE)
        page = environment("cocharge.studies").get_template("reproduction.html")
        html = page.render(
            report=self,
            ours=self.measured,
            best=best and review(self.instance, best),
            claims=judge(self.measured),
            pictures=pictures,
            failures=failures_text(self.trials),
            paper=paper,
            factors=FACTORS,
            version=version("cocharge"),
            questions=questions,
            measures=measures,
            fleet_measures=fleet_measures,
            saving=Saving.of,
            route_notation=route_notation,
            transfer_notation=transfer_notation,
        )
        write_text(folder / REPORT, html)

    def _figures(self) -> Iterator[tuple[str, Figure]]:
        from cocharge.reports.map_figure import plot_map
        from cocharge.studies.charts import cost_curves, saving_strips, scheme_bars

        title, ours = self.instance.title, self.measured
        if (best := ours.schemes["cooperative"].best) is not None:
            yield "figure-3", plot_map(self.instance, best)
        yield "figure-4", scheme_bars(title, ours.schemes)
        panels = {f"varying {reading}": curves for reading, curves in ours.prices.items()}
        yield "figure-5", cost_curves(title, ["price per kWh"], list(zip(paper.PRICES)), panels)
        for table in paper.TABLES:
            panels = {title: {"cooperative": ours.tables[table.name]}}
            figure = cost_curves(title, table.axis.names, table.axis.points, panels)
            yield table.name.lower().replace(" ", "-"), figure
        for answer in (answer for answer in self.queues if answer.curves):
            panels = {f"at {reading}": curves for reading, curves in answer.curves.items()}
            limit = answer.limit
            levels = [[level or "no limit"] for level in limit.levels]
            yield limit.experiment, cost_curves(title, [limit.name + limit.where], levels, panels)
        if self.cities.cities:
            groups = {words: self.cities.by_level(name) for name, (words, _) in FACTORS.items()}
            strips = {
                scheme: {
                    words: {level: group.savings(scheme) for level, group in levels.items()}
                    for words, levels in groups.items()
                }
                for scheme in PURE_SCHEMES
            }
            yield "cities", saving_strips("Generated cities (synthetic)", strips)
