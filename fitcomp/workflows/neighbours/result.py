"""A fitted neighbourhood experiment, and what can be asked of it."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING

import pandas as pd

from fitcomp.data.neighbourhoods import Neighbourhoods
from fitcomp.records import to_json
from fitcomp.report.blocks import Block, Heading, Paragraph
from fitcomp.report.figures.look import Look, LookKeywords
from fitcomp.report.numbers import percent
from fitcomp.report.reading import tally_blocks
from fitcomp.workflows.differences import difference_blocks, difference_rows
from fitcomp.workflows.neighbours import wording
from fitcomp.workflows.neighbours.fitting import Crowding
from fitcomp.workflows.neighbours.summary import NeighboursSummary
from fitcomp.workflows.references import cited_blocks
from fitcomp.workflows.reported import Reported, flat_tables

if TYPE_CHECKING:
    from fitcomp.report.html import Item
    from fitcomp.workflows.neighbours.figures import NeighbourPlots

_MOST_DRAWN = 8  # groups whose figures are on the page


@dataclass(frozen=True, eq=False, repr=False)
class Neighbours(Reported[NeighboursSummary]):
    """What `fitcomp.neighbours` returns. Print it to read the verdict."""

    KIND = "neighbours result"

    _data: Neighbourhoods
    _fits: Mapping[str, Crowding]

    @property
    def data(self) -> pd.DataFrame:
        """The table as it was read: focal, offspring, each neighbour's density, and the rest."""
        return self._data.to_frame()

    @property
    def draws(self) -> pd.DataFrame:
        """A column for each parameter, after one for the group if there are any."""
        every = pd.concat(
            {value: fit.columns() for value, fit in self._fits.items()}, names=["group"]
        )
        return every.reset_index("group", drop=not self._summary.by).reset_index(drop=True)

    @property
    def tables(self) -> dict[str, pd.DataFrame]:
        """The parameters, the outcomes, and any differences between groups."""
        parameters, outcomes = [], []
        for group, fit in self._summary.fits.items():
            for name, own in fit.parameters.items():
                parameters.append({"group": group, "parameter": name} | to_json(own))
            for pair in fit.pairs:
                names = dict(zip(("first", "second"), pair.species, strict=True))
                row = {"group": group, **names, "outcome": pair.outcome, **pair.outcomes}
                row |= {"invasion": {k: pair.invasion_rates[x] for k, x in names.items()}}
                row |= {"niche_overlap": pair.niche_overlap, "fitness_ratio": pair.fitness_ratio}
                outcomes.append(to_json(row))
        differences = difference_rows(self._summary.differences)
        return flat_tables(parameters=parameters, outcomes=outcomes, differences=differences)

    @property
    def plot(self) -> "NeighbourPlots":
        """The figures: `plot.offspring()` and `plot.outcomes()`."""
        from fitcomp.workflows.neighbours.figures import NeighbourPlots

        return NeighbourPlots(self._summary, self._fits)

    def _heading(self, group: str) -> list[Block]:
        summary = self._summary
        if not summary.groups:
            return []
        return [Heading(f"{summary.by} = {group}"), Paragraph(summary.groups[group].verdict)]

    def _details(self) -> list[Block]:
        summary, blocks = self._summary, list[Block]()
        parts = (wording.outcome_blocks, wording.parameter_blocks, wording.check_blocks)
        for group, fit in summary.fits.items():
            own = [
                x
                for part in parts[: 1 if group else 3]
                for x in part(fit, summary.level, brief=True)
            ]
            blocks += self._heading(group) + [
                x for x in own if not (group and isinstance(x, Heading))
            ]
        blocks += difference_blocks(summary.differences, brief=True)
        return [*blocks, Heading("Data"), *wording.data_blocks(summary)]

    def _methods(self) -> str:
        return wording.methods(self._summary, self._data.blocks)

    def _chosen_look(self, options: LookKeywords) -> Look:
        return self.plot._chosen(options)

    def _records(self) -> tuple[dict[str, pd.DataFrame], str]:
        return {"data.csv": self.data, "draws.csv": self.draws}, self._data.layout_text

    def _pictures(self, group: str, number: int) -> "list[Item]":
        from fitcomp.report.pictures import picture

        summary, plots, chosen = self._summary, self.plot, group or None
        suffix, of = (f"-{number}", f" ({summary.by} = {group})") if group else ("", "")
        panels, pairs = plots.offspring(group=chosen), len(self._fits[group].design.pairs)
        caption = (
            f"Offspring against each neighbour's density{of}, with the fit and its "
            f"{percent(summary.level)} band. Points are scaled to what they would be without the "
            "other neighbours, and triangles at the foot are zeros."
        )
        if pairs > len(panels):
            caption += f" These are the commonest {len(panels)} of {pairs} pairs."
        found: list[Item] = [picture(f"offspring{suffix}", caption, panels[0].figure)]
        if summary.fits[group].pairs:
            caption = f"The probability of each outcome{of}."
            caption += " An empty cell cannot be judged." * (len(summary.fits[group].pairs) > 1)
            found.append(picture(f"outcomes{suffix}", caption, plots.outcomes(group=chosen).figure))
        return found

    def _page(self) -> "tuple[str, list[Item]]":
        summary = self._summary
        items: list[Item] = [*self._opening()]
        for k, (group, fit) in enumerate(summary.fits.items(), 1):
            items += self._heading(group) + (self._pictures(group, k) if k <= _MOST_DRAWN else [])
            for part in (wording.outcome_blocks, wording.parameter_blocks, wording.check_blocks):
                items += part(fit, summary.level, brief=False)
        return f"Offspring and neighbours: {', '.join(summary.sources)}", [
            *items,
            *difference_blocks(summary.differences, brief=False),
            Heading("How the data were read"),
            *wording.data_blocks(summary),
            *tally_blocks([each._asdict() for each in self._data.tally]),
            *cited_blocks(self._methods()),
        ]
