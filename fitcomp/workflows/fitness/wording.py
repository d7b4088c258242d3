"""Fitness assays in words and tables."""

from collections.abc import Mapping

from fitcomp.inference.assays.pooling import DRAWS
from fitcomp.phrases import counted, listed
from fitcomp.prediction.summaries.intervals import Interval
from fitcomp.prediction.summaries.odds import leading_outcome
from fitcomp.report.blocks import Block, Heading, Paragraph, Table, shortened
from fitcomp.report.numbers import number, percent, probability
from fitcomp.workflows.fitness.summary import FitnessSummary, FrequencyDependence, StrainFitness
from fitcomp.workflows.outcome.wording.pair import outcome_label, outcome_sentence, outcome_table

ONE_RATIO = "Coexistence cannot be judged from one starting ratio."
_UNITS = {"": "unit time", "d": "day", "h": "hour", "wk": "week", "s": "second"}
_MOST_SENTENCES, _MOST_ROWS = 2, 40


def per(unit: str | None) -> str:
    return f"per {_UNITS.get(unit or '', unit)}"


def _side(found: Interval) -> int:
    """Return 1 or -1 if the interval lies wholly above or below 0."""
    return ((found.lower or 0) > 0) - ((found.upper or 0) < 0)


def _stated(found: Interval) -> str:
    """A W close to 1 needs more digits, as the ends of its interval do."""
    if found.lower is None or found.upper is None or found.estimate is None:
        return number(found.estimate)
    digits = 4 if found.upper - found.lower < 0.05 * abs(found.estimate) else 3
    ends = (number(end, digits) for end in (found.lower, found.upper))
    return f"{number(found.estimate, digits)} ({' to '.join(ends)})"


def _dependence_sentence(name: str, found: FrequencyDependence) -> str:
    trend = {
        -1: f"{name} does better when rarer (negative frequency dependence).",
        0: f"The fitness of {name} does not clearly depend on its frequency.",
        1: f"{name} does better when commoner (positive frequency dependence).",
    }[_side(found.change)]
    return f"{outcome_sentence(found.outcomes, found.species, found.draws)} {trend}"


def _sentence(name: str, own: StrainFitness, summary: FitnessSummary) -> str:
    if own.frequency_dependence:
        return _dependence_sentence(name, own.frequency_dependence)
    claim = {
        1: f"{name} is fitter than {summary.reference}",
        0: f"{name} does not clearly differ in fitness from {summary.reference}",
        -1: f"{name} is less fit than {summary.reference}",
    }[_side(own.selection_rate)]
    if own.probability_fitter is None or own.replicates == 1:
        claim = f"{name} against {summary.reference}, from one replicate"
    doubtful = own.W.estimate is None or any(x.code == "dilution_unknown" for x in summary.warnings)
    relative = "" if doubtful else f"W is {_stated(own.W)}, and "
    rate = f"{_stated(own.selection_rate)} {per(summary.time_unit)}"
    return f"{claim}: {relative}the selection rate is {rate}."


def _tally(rows: Mapping[str, StrainFitness], reference: str) -> str:
    """Name which of many strains or groups are fitter, and the outcomes of those that have one."""
    kinds: dict[str, list[str]] = {}
    claims = {
        1: f"Fitter than {reference}",
        -1: f"Less fit than {reference}",
        0: f"Not clearly different from {reference}",
    }
    for name, own in rows.items():
        kind = claims[_side(own.selection_rate)] if own.replicates > 1 else "Not replicated"
        if found := own.frequency_dependence:
            kind = "Outcome undecided"
            if found.outcome != "undecided":
                kind = f"Likeliest outcome, {outcome_label(found.outcome, ('it', reference))}"
        kinds.setdefault(kind, []).append(name)
    return " ".join(f"{kind}: {listed(names)}." for kind, names in kinds.items())


def verdict(rows: Mapping[str, StrainFitness], summary: FitnessSummary) -> str:
    """`rows` are by strain, or by strain and group."""
    if len(rows) <= _MOST_SENTENCES:
        text = " ".join(_sentence(name, own, summary) for name, own in rows.items())
    else:
        text = _tally(rows, summary.reference)
    single = [name for name, own in rows.items() if not own.frequency_dependence]
    if any(each.code == "ratios_confounded" for each in summary.warnings):
        return f"{text} Coexistence cannot be judged from these assays."
    if len(single) == len(rows):
        return f"{text} {ONE_RATIO}"
    return text + f" {ONE_RATIO[:-1]}, as for {listed(single, 3)}." * bool(single)


def _shortened(table: Table, brief: bool) -> list[Block]:
    return shortened(table, _MOST_ROWS if brief else None)


def _first(summary: FitnessSummary, group: str = "", name: str = "strain") -> list[str]:
    """Return the cells that name a row, or by default their headers."""
    return [group or summary.by, name] if summary.by else [name]


def fitness_blocks(summary: FitnessSummary, *, brief: bool) -> list[Block]:
    relative = any(own.W.estimate is not None for *_, own in summary.rows)
    rows = [
        [
            *_first(summary, group, name),
            *[_stated(own.W)] * relative,
            _stated(own.selection_rate),
            "" if own.probability_fitter is None else probability(own.probability_fitter, DRAWS),
            f"{own.replicates:,}" + f" of {own.vessels:,} vessels" * (own.vessels > own.replicates),
        ]
        for group, name, own in summary.rows
    ]
    columns = [*_first(summary), *["W"] * relative, "selection rate", "P(fitter)", "replicates"]
    text = (
        f"Means of the replicates, with {percent(summary.level)} intervals. "
        + f"W is the strain's growth rate divided by that of {summary.reference}. " * relative
        + f"The selection rate is the change in the log of the strain's ratio to "
        f"{summary.reference}, {per(summary.time_unit)}."
    )
    if any(own.frequency_dependence for *_, own in summary.rows):
        text += " These are averages over the starting ratios that were tried."
    table = _shortened(Table(columns, rows), brief)
    return [Heading(f"Fitness against {summary.reference}"), *table, Paragraph(text, "note")]


def _likeliest(found: FrequencyDependence) -> str:
    best = leading_outcome(found.outcomes)
    return f"{outcome_label(best, found.species)} ({probability(found.outcomes[best], DRAWS)})"


def dependence_blocks(summary: FitnessSummary, *, brief: bool) -> list[Block]:
    found = [(g, n, x.frequency_dependence) for g, n, x in summary.rows if x.frequency_dependence]
    if not found:
        return []
    rows = [
        [
            *_first(summary, group, name),
            rare,
            _stated(own.rate_when_rare[rare]),
            probability(own.gains_when_rare[rare], own.draws),
        ]
        for group, name, own in found
        for rare in own.species
    ]
    columns = [*_first(summary), "when rare", "its selection rate", "P(it gains)"]
    trends = [
        [
            *_first(summary, group, name),
            " to ".join(map(percent, own.starting_shares)),
            _stated(own.change),
            _likeliest(own),
        ]
        for group, name, own in found
    ]
    heads = [*_first(summary), "began at", "change from rare to common", "likeliest outcome"]
    blocks = [Heading("Frequency dependence"), *_shortened(Table(columns, rows), brief)]
    if len(found) == 1:
        own = found[0][2]
        blocks += [Table(heads[:-1], [trends[0][:-1]])]
        blocks += [outcome_table(own.outcomes, own.species, own.draws)]
    else:
        blocks += _shortened(Table(heads, trends), brief)
    text = (
        "Two strains coexist if each gains when rare. The rates are the ends of a line through the "
        "selection rate against the share"
        + ", or of a parabola where it clearly bends" * any(own.curved for *_, own in found)
        + ". The outcome is that of repeating this assay, transfer after transfer."
    )
    return [*blocks, Paragraph(text, "note")]


def error_blocks(summary: FitnessSummary) -> list[Block]:
    rows = [
        [
            *_first(summary, group, name),
            *(
                "not known" if x is None else number(x, 2)
                for x in (own.counting_sd, own.replicate_sd)
            ),
        ]
        for group, name, own in summary.rows
    ]
    text = (
        "The SD of one replicate's selection rate from each source. If counting is the larger, "
        "count more; otherwise add replicates."
    )
    table = Table([*_first(summary), "counting", "between replicates"], rows)
    return [Heading("Sources of error"), table, Paragraph(text, "note")]


def data_blocks(summary: FitnessSummary) -> list[Block]:
    count = sum(own.vessels for *_, own in summary.rows)
    text = f"{', '.join(summary.sources) or 'The table'}: {counted(count, 'assay')}."
    return [Paragraph(text), *(Paragraph(note, "note") for note in summary.notes)]


def methods(summary: FitnessSummary) -> str:
    text = (
        "In each vessel, a strain's growth rate m was the slope of its log abundance against time, "
        "after undoing dilutions; counts below 10 had a half added. Relative fitness was "
        f"W = m / m({summary.reference}) (Wiser and Lenski 2015), and the selection rate was "
        f"m - m({summary.reference}). "
        f"Estimates are means of the replicates. The {percent(summary.level)} intervals are "
        "Student's, or those of Poisson counting error where the counts were known and that gave "
        "wider ones."
    )
    if any(own.frequency_dependence for *_, own in summary.rows):
        text += (
            " The selection rate was regressed on the strain's share during the assay, with the "
            "starting share as its instrument and a correction for the counting error that the two "
            "have in common. Outcomes follow from the signs at the two ends."
        )
    return f"{text} The analysis used fitcomp {summary.fitcomp_version}."
