"""Finished fitness assays, and what can be asked of them."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import pandas as pd

from fitcomp.data.experiment import Experiment
from fitcomp.records import to_json
from fitcomp.report.blocks import Block, Heading
from fitcomp.report.figures.look import Look, LookKeywords
from fitcomp.report.numbers import percent
from fitcomp.report.reading import tally_blocks
from fitcomp.workflows.differences import difference_blocks, difference_rows
from fitcomp.workflows.fitness import wording
from fitcomp.workflows.fitness.strains import Strain
from fitcomp.workflows.fitness.summary import FitnessSummary
from fitcomp.workflows.references import cited_blocks
from fitcomp.workflows.reported import Reported, flat_tables

if TYPE_CHECKING:
    from fitcomp.report.html import Item
    from fitcomp.workflows.fitness.figures import FitnessPlots


@dataclass(frozen=True, eq=False, repr=False)
class Fitness(Reported[FitnessSummary]):
    """What `fitcomp.fitness` returns. Print it to read the verdict."""

    KIND = "fitness result"

    experiment: Experiment
    _strains: Sequence[Strain]

    @property
    def tables(self) -> dict[str, pd.DataFrame]:
        """The fitness of each strain and of each vessel, and any dependence and differences."""
        summary = self._summary
        strains, dependence = [], []
        for group, name, own in summary.rows:
            row = to_json(own)
            labels = {"group": group, "strain": name}
            if found := row.pop("frequency_dependence"):
                lowest, highest = found["starting_shares"]
                kept = ("outcome", "outcomes", "change", "probability_negative")
                roles = dict(zip(("strain", "reference"), found["species"], strict=True))
                rare = {
                    key: {role: found[key][x] for role, x in roles.items()}
                    for key in ("rate_when_rare", "gains_when_rare")
                }
                shares = {"lowest_share": lowest, "highest_share": highest}
                dependence.append(labels | shares | {key: found[key] for key in kept} | rare)
            strains.append(labels | row)
        vessels = [
            {
                "group": strain.group,
                "strain": strain.name,
                "culture": x.vessel.culture,
                "replicate": x.vessel.replicate,
                "starting_share": x.starting_share,
                "duration": x.duration,
                "W": x.relative_fitness,
                "selection_rate": x.selection_rate,
                "counting_sd": x.errors("selection_rate").sum() ** 0.5 or float("nan"),
                "undetected": x.undetected,
            }
            for strain in self._strains
            for x in strain.assays
        ]
        return flat_tables(
            fitness=strains,
            vessels=vessels,
            frequency_dependence=dependence,
            differences=difference_rows(summary.differences),
        )

    @property
    def plot(self) -> "FitnessPlots":
        """The figures: `plot.forest()`, `plot.forest("W")` and `plot.frequency()`."""
        from fitcomp.workflows.fitness.figures import FitnessPlots

        return FitnessPlots(self._summary, self._strains)

    def _details(self) -> list[Block]:
        summary = self._summary
        return [
            *wording.fitness_blocks(summary, brief=True),
            *wording.dependence_blocks(summary, brief=True),
            *difference_blocks(summary.differences, brief=True),
            Heading("Data"),
            *wording.data_blocks(summary),
        ]

    def _methods(self) -> str:
        return wording.methods(self._summary)

    def _chosen_look(self, options: LookKeywords) -> Look:
        return self.plot._chosen(options)

    def _records(self) -> tuple[dict[str, pd.DataFrame], str]:
        return {"data.csv": self.experiment.to_frame()}, self.experiment.layout_text

    def _page(self) -> "tuple[str, list[Item]]":
        from fitcomp.report.pictures import picture

        summary, plots, level = self._summary, self.plot, percent(self._summary.level)
        caption = f"the mean and its {level} interval. Small points are vessels."
        forests = [picture("forest", f"The selection rate: {caption}", plots.forest().figure)]
        if any(each.relative for each in self._strains):
            figure = plots.forest("W").figure
            forests.append(picture("forest-w", f"Relative fitness: {caption}", figure))
        curves = []
        if any(each.dependence for each in self._strains):
            caption = (
                f"Each vessel's selection rate, and the fitted dependence with its {level} band. "
                "The strains coexist if it starts above 0 on the left and ends below 0."
            )
            curves.append(picture("frequency", caption, plots.frequency()[0].figure))
        return f"Fitness against {summary.reference}", [
            *self._opening(),
            *wording.fitness_blocks(summary, brief=False),
            *forests,
            *wording.dependence_blocks(summary, brief=False),
            *curves,
            *difference_blocks(summary.differences, brief=False),
            *wording.error_blocks(summary),
            Heading("How the data were read"),
            *wording.data_blocks(summary),
            *tally_blocks([each._asdict() for each in self.experiment.tally]),
            *cited_blocks(self._methods()),
        ]
