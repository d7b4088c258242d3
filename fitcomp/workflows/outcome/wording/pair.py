"""A pair's summary in words and tables."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from fitcomp.data.protocol import Protocol
from fitcomp.phrases import every
from fitcomp.prediction.summaries.intervals import Interval
from fitcomp.prediction.summaries.odds import CLEAR, SURE, clear_outcome, named_outcomes
from fitcomp.prediction.summaries.pairs import Equilibrium, FromInoculum, PairOutcome, Saavedra
from fitcomp.report.blocks import Block, Heading, Paragraph, Table
from fitcomp.report.numbers import bounds, chance, number, percent, probability

UNTESTED = "They were never grown together, so this has not been tested directly."

_CLAUSES = {
    "coexistence": "{a} and {b} {hedge}coexist",
    "first_wins": "{a} {hedge}excludes {b}",
    "second_wins": "{b} {hedge}excludes {a}",
    "priority_effect": "the start {hedge}decides whether {a} or {b} wins",
    "unbounded": "{a} and {b} {hedge}grow without limit in this model",
    "washout": "{a} and {b} {hedge}both die out",
}
_LABELS = {
    "coexistence": "coexistence",
    "first_wins": "{a} wins",
    "second_wins": "{b} wins",
    "priority_effect": "priority effect",
    "unbounded": "unbounded growth",
    "washout": "both die out",
}


def outcome_label(outcome: str, names: Sequence[str]) -> str:
    """Return an outcome's short name, as in "aurelia wins"."""
    return _LABELS[outcome].format(a=names[0], b=names[1])


def outcome_clause(outcome: str, names: Sequence[str]) -> str:
    """Return an outcome as part of a sentence, as in "the species coexist"."""
    clauses = {
        "coexistence": "the species coexist",
        "priority_effect": "the start decides which species wins",
        "unbounded": "both grow without limit in this model",
    }
    return clauses.get(outcome) or outcome_label(outcome, names)


def outcome_sentence(outcomes: Mapping[str, float], names: Sequence[str], draws: int) -> str:
    best = clear_outcome(outcomes)
    if best == "undecided":
        rivals = [
            f"{outcome_label(name, names)} ({probability(outcomes[name], draws)})"
            for name in named_outcomes(outcomes)
        ]
        return (
            f"The outcome for {names[0]} and {names[1]} is undecided. "
            f"The leading possibilities are: {'; '.join(rivals)}."
        )
    hedge = "probably " if outcomes[best] < SURE else ""
    text = _CLAUSES[best].format(a=names[0], b=names[1], hedge=hedge)
    if best == "priority_effect":
        text = f"Priority effect: {text}"
    return text + ("." if draws == 1 else f" (probability {probability(outcomes[best], draws)}).")


def verdict(entry: PairOutcome) -> str:
    """Return the verdict on a pair, in plain words."""
    names, outcome = entry.species, entry.outcome
    parts = [outcome_sentence(entry.outcomes, names, entry.draws)]
    if entry.on_boundary:
        if outcome == "priority_effect" and not any(
            rate.estimate for rate in entry.invasion_rates.values()
        ):
            parts = [f"Neither {names[0]} nor {names[1]} gains on the other once they are crowded."]
        parts.append(
            "These parameters are exactly on the boundary between outcomes: the slightest change "
            "can alter the result."
        )
    if outcome not in ("washout", "undecided"):
        for name, alone in entry.persists_alone.items():
            if 1 - alone >= CLEAR:
                hedge = "probably " if 1 - alone < SURE else ""
                parts.append(f"{name} {hedge}cannot persist alone in these conditions.")
    if not entry.observed:
        parts.append(UNTESTED)
    return " ".join(parts)


def with_verdict(entry: PairOutcome) -> PairOutcome:
    return replace(entry, verdict=verdict(entry))


def estimates(
    heading: str, rows: Sequence[tuple[str, Interval]], *, level: float, known: bool
) -> Table:
    """Return a table of named intervals, or of plain values where the parameters are known."""
    if known:
        return Table((heading, "value"), [(n, number(v.estimate, 5)) for n, v in rows])
    return Table(
        (heading, "estimate", f"{percent(level)} interval"),
        [(name, number(value.estimate), bounds(value)) for name, value in rows],
    )


def protocol_blocks(
    protocol: Protocol, unit: str | None = None, *, stepwise: bool = False
) -> list[Block]:
    """Say under which protocol the outcomes hold, and what rests on its average.

    A `stepwise` model is one of separate generations, where nothing does.
    """
    unit = "generation" if stepwise else unit
    parts, per = [], f"per {unit or 'unit time'}"
    if protocol.transfer_every:
        parts.append(
            f"a {protocol.dilution:g}-fold dilution {every(protocol.transfer_every, unit)}"
        )
    if protocol.loss_rate:
        parts.append(f"a continuous loss of {protocol.loss_rate:g} {per}")
    if not parts:
        return []
    text = f"Outcomes are those under {' and '.join(parts)}."
    if protocol.transfer_every and stepwise:
        text += " K and the equilibria are numbers of parents, just after a transfer."
    elif protocol.transfer_every:
        text += (
            f" To keep up, a species must grow at {number(protocol.mean_loss)} {per} on average. "
            "Growth when rare and equilibrium abundances are averages from one transfer to the "
            "next. Whether an equilibrium is stable is judged as if the dilution were continuous, "
            "so that is approximate."
        )
    return [Paragraph(text, "note")]


def outcome_table(outcomes: Mapping[str, float], names: Sequence[str], draws: int) -> Table:
    """List the four classical outcomes, and the other two where any draw has them."""
    rows = [
        (outcome_label(name, names), probability(share, draws))
        for name, share in outcomes.items()
        if share > 0 or name not in ("unbounded", "washout")
    ]
    return Table(("outcome", "probability"), rows)


def pair_blocks(entry: PairOutcome, *, level: float) -> list[Block]:
    """Return everything about a pair that follows its verdict."""
    blocks: list[Block] = []
    if entry.draws > 1:
        blocks.append(outcome_table(entry.outcomes, entry.species, entry.draws))
    if entry.from_inoculum:
        blocks += _contest_blocks(entry, entry.from_inoculum, level)
    blocks += _metric_blocks(entry, level)
    if entry.equilibria:
        blocks += _equilibrium_blocks(entry, entry.equilibria, level)
    return blocks


def _metric_blocks(entry: PairOutcome, level: float) -> list[Block]:
    a, b = entry.species
    known = entry.draws == 1
    rows = [
        (f"growth of {a} when rare in {b}", entry.invasion_rates[a]),
        (f"growth of {b} when rare in {a}", entry.invasion_rates[b]),
        ("niche overlap", entry.niche_overlap),
        (f"fitness ratio, {a} / {b}", entry.fitness_ratio),
    ]
    if carroll := entry.carroll:
        rows.append(("Carroll's niche difference", carroll.niche_difference))
        rows.append(("Carroll's fitness difference", carroll.fitness_difference))
    if spaak := entry.spaak:
        for kind, own in (("niche", spaak.niche_difference), ("fitness", spaak.fitness_difference)):
            rows += [(f"Spaak's {kind} difference, {name}", own[name]) for name in (a, b)]
    if entry.saavedra:
        rows += structural_rows(entry.saavedra)
    blocks: list[Block] = [
        Heading("Invasion, niche and fitness"),
        estimates("quantity", rows, level=level, known=known),
        Paragraph(
            "The first two rows decide the outcome. A species can invade if its growth when rare "
            "is above 0, and the two coexist if both can. The other rows express this as niche "
            "and fitness differences, which authors define in several ways; see Outcomes in the "
            "manual.",
            "note",
        ),
    ]
    if entry.share_undefined:
        text = (
            "Niche overlap, the fitness ratio and Carroll's metrics have a meaning only if each "
            "species persists alone and harms the other. "
        )
        if known:
            text += "That does not hold here."
        else:
            text += (
                f"That fails in {percent(entry.share_undefined)} of draws (the plausible sets of "
                "parameter values). Those draws are left out of these intervals, but they do "
                "count in the probabilities of the outcomes."
            )
        blocks.append(Paragraph(text, "note"))
    return blocks


def structural_rows(saavedra: Saavedra) -> list[tuple[str, Interval]]:
    return [
        ("Saavedra's Omega", saavedra.omega),
        ("Saavedra's theta, degrees", saavedra.theta),
    ]


def value_text(value: Interval, known: bool) -> str:
    """Return an estimate with its interval in brackets, or a known value."""
    if known:
        return number(value.estimate, 5)
    return f"{number(value.estimate)} ({bounds(value)})"


def _equilibrium_blocks(
    entry: PairOutcome, equilibria: Sequence[Equilibrium], level: float
) -> list[Block]:
    names, draws = entry.species, entry.draws
    rows = [
        (
            f"{point.present[0]} alone" if len(point.present) == 1 else "both",
            chance(point.feasible, draws),
            chance(point.stable, draws) if point.feasible or draws > 1 else "-",
            *(
                value_text(point.abundance[name], draws == 1)
                if point.feasible and name in point.present
                else "-"
                for name in names
            ),
        )
        for point in equilibria
    ]
    blocks: list[Block] = [
        Heading("Equilibria"),
        Table(("equilibrium", "exists", "stable", *names), rows),
    ]
    if draws > 1:
        text = (
            "The table gives the probability that each equilibrium exists, and that it is stable: "
            "the culture returns to it after a small disturbance, such as a few invaders. The "
            f"abundances, with their {percent(level)} intervals, suppose that it exists."
        )
        blocks.append(Paragraph(text, "note"))
    return blocks


def _contest_blocks(entry: PairOutcome, result: FromInoculum, level: float) -> list[Block]:
    (a, b), draws = entry.species, entry.draws
    start, known = result.inoculum, draws == 1
    parts = [outcome_sentence(result.outcomes, (a, b), draws)]
    for loser, exclusion in result.time_to_exclusion.items():
        subject = loser if known else f"If {loser} loses, it"
        if exclusion.time.estimate is None:
            fate = f"declines too slowly to say when it would fall below {exclusion.below:g}"
        else:
            fate = f"falls below {exclusion.below:g} at time {value_text(exclusion.time, known)}"
        parts.append(f"{subject} {fate}.")
    if result.separatrix and result.separatrix.estimate is not None:
        condition = "W" if known else "If there is a priority effect, then w"
        parts.append(
            f"{condition}ith {a} at {start[a]:g}, {b} wins when it starts above "
            f"{value_text(result.separatrix, known)}."
        )
    if not known and (result.time_to_exclusion or result.separatrix):
        parts.append(f"Ranges are {percent(level)} intervals.")
    return [
        Heading(f"Starting with {a} at {start[a]:g} and {b} at {start[b]:g}"),
        Paragraph(" ".join(parts)),
    ]
