"""A plan for the next experiment, and a power analysis for the first, in words and tables."""

from collections.abc import Mapping, Sequence

from fitcomp.phrases import counted, every, is_spelt_out, listed
from fitcomp.prediction.summaries.odds import CLEAR
from fitcomp.report.blocks import Block, Heading, Paragraph, Table
from fitcomp.report.numbers import bounds, number, percent, probability
from fitcomp.workflows.outcome.wording.pair import protocol_blocks
from fitcomp.workflows.planning.summary import (
    ExperimentSize,
    PairProspects,
    PlannedCulture,
    PlanSummary,
    PowerSummary,
)

LIKELY = 0.5
"""A plan whose chance is below this is reported as unlikely to settle the question."""

_READS = {"abundance": "{}", "resource": "{}", "total": "the total", "fraction": "the share of {}"}
_LAYOUTS = {
    "standard": "each species alone, and both together",
    "invasion": "each species alone, and each rare in the other",
}


def _chance(value: float) -> str:
    return probability(value, draws=200)


def _in_percent(value: float) -> str:
    """Return the chance that an experiment succeeds, kept apart from an outcome's probability."""
    return "over 99%" if value > 0.99 else "under 1%" if value < 0.01 else f"{value:.0%}"


def _joined(parts: Sequence[str]) -> str:
    return listed(parts, most=None)


def starting_text(inoculum: Mapping[str, float]) -> str:
    return _joined([f"{name} at {level:g}" for name, level in inoculum.items()])


def _rate_name(pair: PairProspects) -> str:
    rate = pair.deciding_rate
    other = next(name for name in pair.species if name != rate.species)
    return f"the growth of {rate.species} {'alone' if rate.alone else f'when rare in {other}'}"


def plan_verdict(summary: PlanSummary) -> str:
    pairs = summary.pairs
    size = f"{counted(summary.counts, 'count')} in {counted(summary.vessels, 'vessel')}"
    if len(pairs) > 1:
        plan, repeat = sum(p.plan.decisive for p in pairs), sum(p.repeat.decisive for p in pairs)
        now = sum(pair.outcome != "undecided" for pair in pairs)
        return (
            f"{len(pairs)} pairs are in some doubt, with {len(pairs) - now} of them undecided. "
            f"This plan takes {size}. After it, expect {len(pairs) - plan:.1f} to be undecided. "
            f"Repeating the experiment with as many counts would leave {len(pairs) - repeat:.1f}."
        )
    pair = pairs[0]
    chances = [_in_percent(way.decisive) for way in (pair.plan, pair.repeat)]
    names = _joined(pair.species)
    if pair.outcome != "undecided":
        return (
            f"The fit already favours one outcome for {names} (probability "
            f"{_chance(max(pair.outcomes.values()))}). This plan tests it, with {size}. The "
            f"chance of a decisive verdict afterwards is {chances[0]}. If you repeated your "
            f"experiment with as many counts, it would be {chances[1]}."
        )
    return (
        f"This plan takes {size}. Its chance of settling the outcome for {names} is {chances[0]}. "
        f"If you repeated your experiment with as many counts, the chance would be {chances[1]}."
    )


def _outlook(pair: PairProspects, level: float) -> list[Block]:
    """Say what a larger experiment would do, and whether the boundary is too near."""
    if not pair.larger:
        return []
    last = pair.larger[-1]
    if pair.plan.decisive >= LIKELY:
        more = [
            f"With {x.factor} times as many vessels, the chance would be {_in_percent(x.decisive)}."
            for x in pair.larger
        ]
        return [Paragraph(" ".join(more))]
    text = (
        f"For {_joined(pair.species)}, the truth probably lies too near a boundary between "
        "outcomes for any experiment within this budget and these limits. The outcome depends on "
        f"whether {_rate_name(pair)} is above or below 0, and its {percent(level)} interval is "
        f"{bounds(pair.deciding_rate.now)}. "
        f"{'With' if last.decisive >= CLEAR else 'Even with'} {last.factor} times as many "
        f"vessels, the chance would be {_in_percent(last.decisive)}."
    )
    return [Paragraph(text, "warning")]


def _culture(culture: PlannedCulture, summary: PlanSummary) -> Paragraph:
    unit = f" {summary.abundance_unit}" if summary.abundance_unit else ""
    times = _joined([f"{time:g}" for time in culture.times])
    clock = summary.time_unit
    if clock and not is_spelt_out(clock):
        times = f"{times} {clock}"
    else:
        times = f"{clock or 'time'}s {times}"
    reads = _joined([_READS[each.measure].format(each.name) for each in culture.readings])
    return Paragraph(
        f"{culture.culture}: set up {counted(culture.replicates, 'vessel')} with "
        f"{starting_text(culture.inoculum)}{unit}{', alone' * (len(culture.inoculum) == 1)}. "
        f"Count {reads} at {times}."
    )


def _handling(summary: PlanSummary) -> list[Block]:
    protocol, limits = summary.protocol, summary.limits
    parts = []
    if summary.supply:
        parts.append(f"Fresh medium has {starting_text(summary.supply)}.")
    if protocol.transfer_every:
        parts.append(
            f"Dilute every vessel {protocol.dilution:g}-fold "
            f"{every(protocol.transfer_every, summary.time_unit)}, after any count at that time."
        )
    if protocol.loss_rate:
        parts.append(f"Keep the continuous loss at {protocol.loss_rate:g}.")
    parts.append("Inocula need only be roughly right. Write down what you count, not the target.")
    if limits.detection_limit:
        example = next(iter(limits.detection_limit.values()))
        parts.append(f"If a reading is below the detection limit, write it as in <{example:g}.")
    if summary.counts < 0.8 * limits.budget:
        parts.append(
            f"The limits leave room for only {summary.counts} of the {limits.budget} counts. "
            "Allow more --vessels to use the rest."
        )
    return [Paragraph(" ".join(parts))]


def _prospects(summary: PlanSummary) -> list[Block]:
    pairs = summary.pairs
    if len(pairs) > 1:
        columns = ("pair", "leading outcome now", "decisive after plan", "after a repeat")
        rows = [
            (
                _joined(pair.species),
                _chance(max(pair.outcomes.values())),
                *(_in_percent(way.decisive) for way in (pair.plan, pair.repeat)),
            )
            for pair in pairs
        ]
        return [Table(columns, rows)]
    pair = pairs[0]
    ways = [
        (label, _in_percent(each.decisive), _in_percent(each.correct), number(each.sd, 2))
        for label, each in (("this plan", pair.plan), ("a repeat", pair.repeat))
    ]
    now = number(pair.deciding_rate.now.sd, 2)
    return [
        Table(("experiment", "decisive", "decisive and right", "uncertainty left"), ways),
        Paragraph(
            f"The outcome depends most on {_rate_name(pair)}. The last column says how uncertain "
            f"that rate would still be, as a standard deviation. It is now {now}."
        ),
    ]


def plan_blocks(summary: PlanSummary) -> list[Block]:
    """Return what follows a plan's verdict."""
    limits = summary.limits
    inocula = [
        f"{name} from {low:g} to {limits.largest_inoculum[name]:g}"
        for name, low in limits.smallest_inoculum.items()
    ]
    basis = (
        f"A verdict is decisive once one outcome has a probability of {summary.decisive_at:g}. The "
        "chances assume that the model is right, and that the new vessels behave like the old. "
        f"The repeat is your experiment again, at {number(summary.repeat_size, 2)} times its size. "
        f"The plan could use up to {counted(limits.vessels, 'vessel')}. Counts could be made from "
        f"time {limits.earliest:g} to {limits.latest:g}, at least "
        f"{limits.shortest_interval:g} apart. It could start {_joined(inocula)}."
    )
    if len(summary.species) > 2:
        basis += " The plan settles pairs; it does not test how larger groups behave."
    if summary.protocol != summary.outcome_protocol:
        basis += (
            " The plan settles the outcome under the protocol of your first experiment, and not "
            "under its own transfers."
        )
    return [
        *(block for pair in summary.pairs for block in _outlook(pair, summary.level)),
        Heading("What to set up"),
        *(_culture(culture, summary) for culture in summary.cultures),
        *_handling(summary),
        Heading("What to expect"),
        *_prospects(summary),
        Paragraph(basis, "note"),
        *protocol_blocks(summary.outcome_protocol, summary.time_unit),
    ]


def _size_text(size: ExperimentSize) -> str:
    return (
        f"{_LAYOUTS[size.layout]}, with {counted(size.replicates, 'replicate')}. Count them at "
        f"{size.time_points} times, which makes {size.counts} counts in {size.vessels} vessels"
    )


def power_verdict(summary: PowerSummary) -> str:
    wanted, best = percent(summary.chance), summary.recommended
    if best:
        return (
            f"Grow {_size_text(best)}. The chance of a decisive, correct verdict is then "
            f"{_in_percent(best.correct)}; no smaller experiment tried reaches {wanted}."
        )
    best = max(summary.sizes, key=lambda size: size.correct)
    return (
        f"No experiment tried has a chance of {wanted} of a decisive, correct verdict. The best is "
        f"to grow {_size_text(best)}. Its chance is {_in_percent(best.correct)}. The truth may lie "
        "too near a boundary between outcomes for this much noise. Accept a lower --chance, or "
        "measure more precisely."
    )


def power_blocks(summary: PowerSummary) -> list[Block]:
    """Return what follows the verdict of a power analysis."""
    blocks: list[Block] = []
    for layout, starts in summary.layouts.items():
        own = [size for size in summary.sizes if size.layout == layout]
        rows: dict[int, list[str]] = {}
        for size in own:
            rows.setdefault(size.replicates, []).append(_in_percent(size.correct))
        points = dict.fromkeys(f"{size.time_points} times" for size in own)
        blocks += [
            Heading(_LAYOUTS[layout].capitalize()),
            Paragraph(f"The cultures start with: {'; '.join(map(starting_text, starts))}."),
            Table(("replicates", *points), [(str(n), *row) for n, row in rows.items()]),
        ]
    truths = (
        "Competition is taken to be as you guessed."
        if summary.alpha_given
        else "Each species may have anything from no effect on the other to twice the effect that "
        "would exclude it; give --alpha if you have a guess."
    )
    note = (
        "The tables give the chance of a decisive, correct verdict: one that gives the true "
        f"outcome a probability of at least {summary.decisive_at:g}. Counts are evenly spaced from "
        f"time 0 to {summary.latest:g}. The chances allow for your guesses of r and K to be out by "
        f"about {percent(summary.roughness)}, and for vessels that differ by "
        f"{percent(summary.vessel_sd)}. {truths} The chances are for the plain model, --model lv. "
        "The default fit allows for more, so it is decisive somewhat less often."
    )
    return [*blocks, Paragraph(note, "note"), *protocol_blocks(summary.protocol)]
