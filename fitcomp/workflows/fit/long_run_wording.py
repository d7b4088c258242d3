"""Saying that the long run is not determined, and what is."""

from fitcomp.data.words import SECONDS
from fitcomp.errors import Caution
from fitcomp.phrases import every, listed
from fitcomp.prediction.summaries.intervals import Interval
from fitcomp.report.blocks import Block, Heading, Paragraph, Table
from fitcomp.report.numbers import bounds, number, percent
from fitcomp.workflows.fit.long_run import Lead, LongRun, OpenPair
from fitcomp.workflows.outcome.wording.pair import outcome_sentence, value_text

CODE = "long_run_undetermined"

_REMEDIES = {
    "two_times": "Two times cannot show whether a lead would last. Read the cultures at more "
    "times, or over several transfers. If this is a fitness assay, `fitcomp fitness` gives each "
    "strain's relative fitness and selection rate.",
    "monocultures_die": "A species that dies even alone was not excluded by a competitor. To see "
    "the outcome of competition, keep conditions in which each species lasts alone. In a batch, "
    "that usually means transfers to fresh medium.",
    "growth_stopped": "When the food runs out, every species stops where it stands. That looks "
    "like coexistence, but does not show it. To see the outcome, transfer the cultures to fresh "
    "medium several times. If you did, give --transfer-every and --dilution.",
}
_MOST_ROWS = 12  # in the terminal


def _cause(found: LongRun) -> str:
    reasons = dict.fromkeys(pair.reason for pair in found.pairs)
    dying = list(dict.fromkeys(name for pair in found.pairs for name in pair.dying))
    causes = {
        "two_times": "the cultures were read at only two times",
        "monocultures_die": f"{listed(dying)} died away even when grown alone",
        "growth_stopped": "the mixtures simply stopped changing once they had filled their vessels",
    }
    return ", and ".join(causes[reason] for reason in reasons)


def _sure(lead: Lead) -> bool:
    return (lead.ratio.lower or 0) > 1


def _lead(pair: OpenPair, level: float, unit: str | None) -> str:
    if len(pair.leads) != 1:
        ahead = [(a, sum(_sure(x) and x.leader == a for x in pair.leads)) for a in pair.species]
        counts = [f"{name} clearly leads in {count}" for name, count in ahead]
        text = f"At the end of the {len(pair.leads)} mixed cultures, {' and '.join(counts)}."
        return text if pair.leads else ""
    (lead,) = pair.leads
    other = pair.species[pair.species[0] == lead.leader]
    moment = f"{lead.time:g} {unit}" if unit in SECONDS else f"{unit or 'time'} {lead.time:g}"
    when = f"At the end ({moment}), "
    size = f"{number(lead.ratio.estimate)} times as abundant as {other}"
    if lead.undetected:
        return f"{when}{lead.leader} is roughly {size}, with some readings below detection."
    if lead.vessels > 1 and not _sure(lead):
        ends = f"{number(lead.least)} to {number(lead.most)} times as abundant as {other}"
        if lead.least > 1:
            return (
                f"{when}{lead.leader} is ahead in each of the {lead.vessels} vessels ({ends}), but "
                "they are too few or too unlike to be sure of a lead."
            )
        return (
            f"{when}neither clearly leads: in the {lead.vessels} vessels, {lead.leader} is {ends}."
        )
    if lead.ratio.lower is not None:
        size += f" ({percent(level)} interval {bounds(lead.ratio)})"
    start = (lead.ratio.estimate or 1) / (lead.gain.estimate or 1)
    who = (
        f"{lead.leader} leads: it is" if _sure(lead) else f"neither clearly leads: {lead.leader} is"
    )
    return f"{when}{who} {size}, from {number(start)} times at the start."


def _transfers(pair: OpenPair, unit: str | None) -> str:
    if (odds := pair.under_transfers) is None:
        return ""
    often = every(odds.protocol.transfer_every or 0, unit)
    outcome = outcome_sentence(odds.outcomes, odds.species, odds.draws)
    return (
        f"If the cultures were diluted {odds.protocol.dilution:g}-fold {often}, the fit "
        f"predicts: {outcome}"
    )


def pair_verdict(pair: OpenPair, level: float, unit: str | None) -> str:
    opening = f"The long run is not determined: {_cause(LongRun(False, [pair]))}."
    return " ".join(filter(None, [opening, _lead(pair, level, unit), _transfers(pair, unit)]))


def opening(found: LongRun, pairs: int) -> str:
    share = f" for {len(found.pairs)} of {pairs} pairs" * (pairs > 1)
    return f"The long run is not determined{share}: {_cause(found)}."


def caution(found: LongRun, pairs: int) -> Caution:
    """Return the warning for whatever else is worked out from such a fit."""
    text = "What is said here assumes that the fitted equations would go on holding."
    return Caution(CODE, f"{opening(found, pairs)} {text}")


def _cell(fold: Interval, vessels: int) -> str:
    """Two vessels give an interval of twelve standard errors each way, which only confuses."""
    return number(fold.estimate) if fold.sd is None or vessels == 2 else value_text(fold, False)


def long_run_blocks(found: LongRun | None, level: float, *, brief: bool = False) -> list[Block]:
    if found is None or found.determined:
        return []
    rows = [
        (
            lead.culture + "*" * lead.undetected,
            f"{lead.leader} / {pair.species[pair.species[0] == lead.leader]}",
            str(lead.vessels),
            *(_cell(fold, lead.vessels) for fold in (lead.ratio, lead.gain)),
        )
        for pair in found.pairs
        for lead in pair.leads
    ]
    remedies = dict.fromkeys(_REMEDIES[pair.reason] for pair in found.pairs)
    blocks: list[Block] = [Heading("What the experiment shows"), *map(Paragraph, remedies)]
    if not rows:
        return blocks
    text = (
        "These figures come straight from the readings, as geometric means over the vessels. In "
        f"brackets are {percent(level)} intervals, which are left out where there are only two "
        "vessels. A change of 2 means that the ratio doubled."
    )
    if any(lead.undetected for pair in found.pairs for lead in pair.leads):
        text += " * A reading was below detection, and its limit stands in for it."
    if brief and len(rows) > _MOST_ROWS:
        text += f" {len(rows) - _MOST_ROWS} more rows are in the report."
        rows = rows[:_MOST_ROWS]
    table = Table(("culture", "ratio", "vessels", "at the end", "change since the start"), rows)
    return [*blocks, table, Paragraph(text, "note")]
