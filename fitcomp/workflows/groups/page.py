"""What the report on fits by group holds, in order."""

from collections.abc import Mapping
from dataclasses import replace

from fitcomp.report.blocks import Heading, Paragraph
from fitcomp.report.html import Code, Item
from fitcomp.report.pictures import Picture, picture
from fitcomp.workflows.fit import wording as fit_wording
from fitcomp.workflows.fit.page import data_pictures, methods_blocks
from fitcomp.workflows.fit.record import FitRecord
from fitcomp.workflows.groups import wording as words
from fitcomp.workflows.groups.plots import MOST_PANELS, GroupPlots
from fitcomp.workflows.groups.summary import GroupsSummary

_MOST_DRAWN = 8  # groups whose readings are drawn, and pairs whose outcomes are


def _outcome_pictures(summary: GroupsSummary, plot: GroupPlots) -> list[Picture]:
    pairs, found = summary.comparison.pairs, []
    changing = [pair for pair in pairs if len(pairs) == 1 or pair.across.finding == "different"]
    for k, pair in enumerate(changing[:_MOST_DRAWN], 1):
        caption = "The probability of each outcome for {} and {}.".format(*pair.species)
        if summary.gradient:
            caption += " Dotted lines only join the tested values. A band is a switch's interval."
        name = "outcomes" if k == 1 else f"outcomes-{k}"
        found.append(picture(name, caption, plot.outcomes(pair.species).figure))
    return found


def _each_group(summary: GroupsSummary, groups: Mapping[str, FitRecord]) -> list[Item]:
    items: list[Item] = []
    for k, (value, own) in enumerate(summary.groups.items(), 1):
        title = f"{summary.by} = {value}"
        items += [Heading(title), *fit_wording.verdict_blocks(own)]
        if len(groups) <= _MOST_DRAWN:
            items += [
                replace(item, name=f"group-{k}-{item.name}", caption=f"{title}. {item.caption}")
                if isinstance(item, Picture)
                else item
                for item in data_pictures(groups[value], MOST_PANELS)
            ]
        items += fit_wording.check_blocks(own)
    return items


def page_items(summary: GroupsSummary, groups: Mapping[str, FitRecord]) -> list[Item]:
    plot = GroupPlots(summary)
    items: list[Item] = [*words.verdict_blocks(summary)]
    if early := words.early_blocks(summary):
        caption = "Early growth rates, with their intervals."
        items += [*early, picture("early-growth", caption, plot.early_growth()[0].figure)]
    outcomes: list[Item] = [*words.outcome_blocks(summary)]
    outcomes[1:1] = _outcome_pictures(summary, plot)
    items += [*outcomes, *words.gradient_blocks(summary)]
    if summary.gradient and summary.gradient.niches:
        caption = "Where each species persists alone (open) and with its competitors (filled)."
        items.append(picture("niches", caption, plot.niches()[0].figure))
    parameters: list[Item] = [*words.parameter_blocks(summary)]
    caption = f"Estimates and intervals by group, for up to {MOST_PANELS} quantities."
    parameters.insert(1, picture("parameters", caption, plot.parameters()[0].figure))
    return [
        *items,
        *parameters,
        *words.check_blocks(summary),
        *_each_group(summary, groups),
        *methods_blocks(f"{words.methods_opening(summary)} {summary.first.methods}"),
        Paragraph(
            "This command repeats the fits, given the options with which FILE was read. Each "
            "group's own fit is saved under groups/, and `fitcomp report` makes its full report."
        ),
        Code(summary.command),
    ]
