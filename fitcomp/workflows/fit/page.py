"""What a fit's report holds, in order."""

from functools import partial
from typing import Any

import numpy as np

from fitcomp.data.experiment import VESSEL
from fitcomp.errors import FitcompError
from fitcomp.phrases import listed
from fitcomp.prediction.chemostat import is_chemostat
from fitcomp.prediction.linear import has_closed_form
from fitcomp.report.blocks import Heading, Paragraph
from fitcomp.report.html import Code, Item
from fitcomp.report.numbers import percent
from fitcomp.report.pictures import Picture, picture
from fitcomp.workflows.fit import wording as words
from fitcomp.workflows.fit.departures import departure_blocks
from fitcomp.workflows.fit.figures import courses, draws
from fitcomp.workflows.fit.plots import Plots, fitted_curves
from fitcomp.workflows.fit.record import FitRecord
from fitcomp.workflows.forking import shared_out
from fitcomp.workflows.outcome.wording.models import model_blocks
from fitcomp.workflows.references import cited_blocks

_SECTIONS = ("data", "outcomes", "model", "planes", "parameters", "residuals", "sampler")
_MOST_PANELS = 6 * courses.PANELS_A_FIGURE


def data_pictures(fit: FitRecord, most: int = _MOST_PANELS) -> list[Picture | Paragraph]:
    table, size = fit.experiment.table, courses.PANELS_A_FIGURE
    shown, log = courses.panels(table, most), courses.wants_log(table)
    level = percent(fit.settings.level)
    caption = (
        "Points are the readings. Each line is one vessel's own course, estimated from the fit "
        f"and that vessel's readings, with a darker {level} band."
    )
    found: list[Picture | Paragraph] = []
    try:
        curves = fitted_curves(fit, shown)
    except FitcompError as error:  # a fit that cannot be simulated still deserves its report
        curves, caption = courses.Curves(), f"Readings. The fit cannot be drawn: {error}"
    if len(curves.new):
        caption += (
            f" The pale band is where {level} of a new vessel's readings would fall, if it were "
            "started in the same way."
        )
    if log and (table["abundance"] <= 0).any():
        caption += " Open triangles at the foot are zeros."
    for k, start in enumerate(range(0, len(shown), size), start=1):
        ax = courses.plot_courses(fit.experiment, shown[start : start + size], curves, log=log)[0]
        text = caption if k == 1 else "The fit over the data, continued."
        found.append(picture("data" if k == 1 else f"data-{k}", text, ax.figure))
    missing = set(courses.vessels(shown)) - set(curves.own[VESSEL].itertuples(index=False))
    if missing and len(curves.own):
        names = listed([f"{culture}, replicate {name}" for culture, name in sorted(missing)])
        found.append(Paragraph(f"The model could not be solved along {names}.", "note"))
    drawn, cultures = len({panel.culture for panel in shown}), table["culture"].nunique()
    if len(shown) == most and drawn < cultures:
        text = (
            f"These are {drawn} of the {cultures} cultures, evenly chosen. The residuals below "
            "cover them all, and fit.plot.data(cultures) in Python draws any."
        )
        found.append(Paragraph(text, "note"))
    return found


_CAPTIONS = {
    "outcomes": "The probability of each outcome.",
    "survival": "Each species' probability of surviving when all are grown together.",
    "surviving_sets": "The most probable sets of survivors, one to a column.",
    "phase_plane": "Each species grows below its own line (its isocline) and declines above it. "
    "Bands show how uncertain the lines are. Thin black lines are the courses of up to 12 "
    "mixtures, and any dots their readings.",
    "pair_matrix": "Each cell has the colour and the probability of that pair's likeliest outcome. "
    "The strip below the number is divided among all its outcomes.",
    "niche_plane": "Each point is one set of parameter values that fits the data (a draw). The "
    "region in which it lies is its outcome, so a cloud across a border means doubt.",
    "growth_curves": "Growth against the resource, with its uncertainty. In a chemostat, a "
    "species' R* is where its curve meets the dilution rate.",
    "isoclines": "Each species grows above its own line (its isocline). The spread of the lines "
    "shows how uncertain that is. Arrows show how it uses up the resources when alone. Any "
    "further resources are held at their supply.",
    "supply_map": "The likeliest outcome at each supply. Paler is less sure.",
    "parameters": "The plausible values of each parameter, and below them, of each pair of "
    "parameters (for at most the eight most correlated). A slanted cloud means that a change in "
    "one parameter can be made up for by a change in the other.",
    "residuals": "How far each reading lies from what was expected. If the model fits, about 95% "
    "lie in the grey band with no trend in time, and the points on the right follow the line.",
    "chains": "A check that the sampler's independent runs (chains) agree, for the parameters that "
    "converged least. Each chain's draws are ranked among all the draws. If the chains agree, the "
    "bars are level with the dashed line.",
}


def _is_read_otherwise(fit: FitRecord) -> bool:
    """Whether a background or a counting efficiency parts the readings from true abundances."""
    found = [each.name for each in fit._summary.departures or [] if each.found]
    stated = fit.settings.background or fit.settings.efficiency not in (None, 1)
    return bool(stated) or any(x.startswith(("background", "efficiency")) for x in found)


def _pictures(fit: FitRecord) -> dict[str, list[Any]]:
    """Return the report's figures, by the section that shows them."""
    summary = fit._summary
    whole, pair = summary.community is not None, len(summary.pairs) == 1
    plane = len(summary.supply) > 1 and is_chemostat(fit.system)
    wanted = [
        ("outcomes", "survival", whole),
        ("outcomes", "surviving_sets", whole),
        ("outcomes", "outcomes", whole or pair),
        ("model", "growth_curves", len(summary.supply) == 1),
        ("model", "isoclines", plane),
        ("model", "supply_map", plane and pair),
        ("planes", "phase_plane", pair and has_closed_form(fit.system)),
        ("planes", "niche_plane", pair and summary.pairs[0].share_undefined < 1),
        ("parameters", "parameters", draws.most_entangled(fit.draws[fit.parameters.index])),
        ("residuals", "residuals", True),
        ("sampler", "chains", summary.diagnostics.ess is not None),
    ]

    def drawn(name: str) -> list[Picture | Paragraph]:
        caption = _CAPTIONS["pair_matrix" if name == "outcomes" and whole else name]
        if name == "phase_plane" and summary.protocol.dilution:
            caption += " Under transfers, isoclines and courses are averages over each cycle."
        if name == "phase_plane" and _is_read_otherwise(fit):
            caption += (
                " Courses are true abundances, so the readings have been corrected for the "
                "background or the mixtures' counting efficiency."
            )
        if name == "outcomes" and summary.long_run and not summary.long_run.determined:
            caption += (
                " This assumes that the fitted equations would go on holding for ever, which the "
                "experiment does not show."
            )
        figure = np.ravel(getattr(Plots(fit), name)())[0].figure
        return [picture(name.replace("_", "-"), caption, figure)]

    jobs = [("data", partial(data_pictures, fit))]
    jobs += [(section, partial(drawn, name)) for section, name, applies in wanted if applies]
    found: dict[str, list[Any]] = {name: [] for name in _SECTIONS}
    for (section, _), items in zip(jobs, shared_out([job for _, job in jobs]), strict=True):
        found[section] += items
    return found


def methods_blocks(text: str) -> list[Item]:
    export = "`fitcomp export` writes this paragraph, the figures and the tables for a paper."
    return [*cited_blocks(text), Paragraph(export, "note")]


def page_items(fit: FitRecord) -> list[Item]:
    summary, pictures = fit._summary, _pictures(fit)
    outcomes: list[Item] = [*words.outcome_blocks(summary)]
    outcomes[1:1] = pictures["outcomes"]
    return [
        *words.verdict_blocks(summary),
        Heading("The fit over the data"),
        *pictures["data"],
        *words.parameter_blocks(summary),
        *departure_blocks(summary),
        *outcomes,
        *model_blocks(summary.findings, summary.level),
        *pictures["model"],
        *([Heading("Phase plane, niche and fitness")] if pictures["planes"] else []),
        *pictures["planes"],
        *words.note_blocks(summary),
        *words.variation_blocks(summary),
        *words.noise_blocks(summary),
        *words.prior_blocks(summary),
        Heading("Residuals and sampler checks"),
        *pictures["residuals"],
        *pictures["parameters"],
        *words.check_blocks(summary),
        *pictures["sampler"],
        Heading("How the data were read"),
        *words.reading_blocks(summary),
        *words.layout_blocks(summary),
        *methods_blocks(summary.methods),
        Paragraph("To reproduce the fit, run this in its folder; data.csv is the table used."),
        Code(summary.command),
    ]
