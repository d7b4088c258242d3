"""The summary of fits by group, in words and tables."""

from collections.abc import Mapping, Sequence

from fitcomp.inference.checks.early_growth import MOST_GROWTH
from fitcomp.models.registry import model_named
from fitcomp.prediction.groups.contrasts import ALL_PAIRS_UP_TO, Difference, Disagreement
from fitcomp.prediction.groups.gradient import Gradient
from fitcomp.prediction.outcomes import OUTCOMES
from fitcomp.prediction.summaries.intervals import Interval
from fitcomp.prediction.summaries.odds import leading_outcome
from fitcomp.report.blocks import Block, Heading, Paragraph, Table, warning_blocks
from fitcomp.report.numbers import percent, probability
from fitcomp.workflows.fit.summary import FitSummary, ParameterEstimate
from fitcomp.workflows.groups.summary import GroupsSummary
from fitcomp.workflows.groups.verdict import change, needs_early_growth, place
from fitcomp.workflows.outcome.wording.pair import outcome_label, protocol_blocks, value_text

_BRIEF_ROWS = 24
_WORDS = {
    "niche_overlap": "niche overlap, {}",
    "fitness_ratio": "fitness ratio, {}",
    "alone": "{} alone",
    "mixed": "{} mixed",
    "mixed_minus_alone": "{} mixed minus alone",
}


def quantity_label(quantity: str) -> str:
    kind, _, rest = quantity.partition("[")
    return _WORDS[kind].format(rest[:-1]) if kind in _WORDS else quantity


def title(summary: GroupsSummary) -> str:
    return f"{summary.first.model.title}: groups by {summary.by}"


def methods_opening(summary: GroupsSummary) -> str:
    """Return what goes before the first group's methods."""
    return (
        f"Each value of {summary.by} was fitted separately, and differences were taken between "
        "independent draws of those fits. All followed the same procedure, but whatever was chosen "
        f"from the data may differ between them. For {summary.by} = {next(iter(summary.groups))}:"
    )


def estimates(group: FitSummary) -> dict[str, Interval]:
    """Return a group's parameters and metrics, by the names that differences use."""
    found: dict[str, Interval] = dict(group.parameters)
    for pair in group.pairs:
        found[f"niche_overlap[{','.join(pair.species)}]"] = pair.niche_overlap
        found[f"fitness_ratio[{','.join(pair.species)}]"] = pair.fitness_ratio
    return found


def _grid(corner: str, cells: Mapping[str, Mapping[str, str]]) -> Table:
    """Lay out cells given by group and then by name, with the longer of the two down the page."""
    names = list(dict.fromkeys(name for row in cells.values() for name in row))
    if len(cells) > max(len(names), ALL_PAIRS_UP_TO):
        rows = [(value, *(row.get(name, "-") for name in names)) for value, row in cells.items()]
        return Table((corner, *names), rows)
    rows = [(name, *(row.get(name, "-") for row in cells.values())) for name in names]
    return Table((corner, *cells), rows)


def _cell(entry: Interval) -> str:
    fixed = isinstance(entry, ParameterEstimate) and entry.fixed
    return value_text(entry, fixed or entry.estimate is None)


def _intervals(summary: GroupsSummary, entries: Mapping[str, Mapping[str, Interval]]) -> Table:
    cells = {
        value: {quantity_label(name): _cell(each) for name, each in row.items()}
        for value, row in entries.items()
    }
    return _grid(summary.by, cells)


def verdict_blocks(summary: GroupsSummary) -> list[Block]:
    unreliable = summary.warned("not_converged")
    return [
        Paragraph(summary.verdict, "warning" if unreliable else "verdict"),
        *warning_blocks(summary.warnings),
    ]


def _pair_cells(group: FitSummary, shown: Sequence[str] | None) -> dict[str, str]:
    """Give the probabilities of the `shown` outcomes, or else only each pair's leading one."""
    cells: dict[str, str] = {}
    for pair in group.pairs:
        names, chances = pair.species, pair.outcomes
        text = {name: probability(chances[name], pair.draws) for name in chances}
        if shown:
            cells |= {outcome_label(name, names): text[name] for name in shown}
        else:
            best = leading_outcome(chances)
            cells[" and ".join(names)] = f"{outcome_label(best, names)} {text[best]}"
    return cells


def _finding_blocks(entries: Sequence[tuple[str, Disagreement]]) -> list[Block]:
    rows = [
        (
            name,
            each.finding,
            " and ".join(each.most_different.groups),
            probability(each.most_different.probability),
        )
        for name, each in entries
    ]
    columns = ("outcome for", "finding", "most different groups", "probability that these differ")
    return [Table(columns, rows)] if rows else []


def outcome_blocks(summary: GroupsSummary) -> list[Block]:
    groups, comparison = summary.groups, summary.comparison
    pairs = [pair for each in groups.values() for pair in each.pairs]
    if not pairs:
        return []
    shown = None
    if len(summary.species) == 2:
        shown = [n for k, n in enumerate(OUTCOMES) if k < 4 or any(p.outcomes[n] for p in pairs)]
    blocks: list[Block] = [
        Heading("Outcomes"),
        *protocol_blocks(summary.first.protocol, summary.first.units.time),
        _grid(summary.by, {value: _pair_cells(each, shown) for value, each in groups.items()}),
        *_finding_blocks([(" and ".join(each.species), each.across) for each in comparison.pairs]),
    ]
    if comparison.pairs:
        text = (
            "Two groups whose outcomes are uncertain can easily seem to differ by chance. So they "
            "are called different only if that has a probability of at least 0.95, or more where "
            "there are many comparisons. Both fits must also have converged, and have shown K."
        )
        blocks.append(Paragraph(text, "note"))
    survival = {
        value: {name: probability(p, whole.runs) for name, p in whole.survival.items()}
        for value, each in groups.items()
        if (whole := each.community)
    }
    if survival:
        blocks += [Heading("Survival with all species together"), _grid(summary.by, survival)]
    return blocks + _finding_blocks([(each.species, each.across) for each in comparison.survival])


def _niche_blocks(summary: GroupsSummary, gradient: Gradient) -> list[Block]:
    cells: dict[str, dict[str, str]] = {value: {} for value in summary.groups}
    edges: list[Block] = []
    for name, niches in gradient.niches.items():
        for kind, niche in niches.items():
            for value, chance in niche.probabilities.items():
                cells[value][f"{name}, {kind}"] = probability(chance)
            edges += [
                Paragraph(
                    f"The {kind} niche of {name} {'' if edge.clear else 'perhaps '}"
                    f"{'begins' if edge.persists == 'above' else 'ends'} at "
                    f"{place(edge, summary.level)}."
                )
                for edge in niche.edges
            ]
    if not any(cells.values()):
        return []
    text = (
        "The fundamental niche is where a species persists alone, and the realised niche where it "
        "persists with its competitors. The table gives the probability of each. In a pair, a "
        "species counts as persisting if it recovers when rare. Under a priority effect, neither "
        "does."
    )
    first = summary.first
    rates = not model_named(first.model.name).signed and not first.supply
    if rates and not first.protocol.mean_loss:
        text += (
            " With no loss or dilution this model assumes that each species grows alone, so the "
            "fundamental niche is not tested. --model glv allows a decline."
        )
    return [Heading("Niches"), _grid(summary.by, cells), *edges, Paragraph(text, "note")]


def gradient_blocks(summary: GroupsSummary) -> list[Block]:
    if not (gradient := summary.gradient):
        return []
    column, (first, last), switches = summary.by, gradient.range, gradient.switches
    blocks: list[Block] = [Heading(f"Along {column}")]
    rows = [
        (
            (f"{' and '.join(each.species)}: " if len(summary.species) > 2 else "") + change(each),
            place(each.edge, summary.level),
            "{:g} and {:g}".format(*each.edge.between),
            "clear" if each.edge.clear else "only possible",
        )
        for each in switches
    ]
    text = f"Nothing is claimed outside the tested range, {first:g} to {last:g}."
    if rows:
        blocks.append(Table((f"as {column} rises", "at", "between tested", "evidence"), rows))
        text += (
            " To place a switch, fitcomp assumes that invasion rates change smoothly between the "
            f"tested values{', on a log scale' * (gradient.scale == 'log')}. If they may jump "
            "instead, rely only on the two tested values that it lies between."
        )
    elif summary.comparison.pairs:
        blocks.append(Paragraph("The data do not show a value at which the outcome switches."))
    return [*blocks, Paragraph(text, "note"), *_niche_blocks(summary, gradient)]


def _difference_blocks(summary: GroupsSummary, every: Sequence[Difference]) -> list[Block]:
    if not every:
        return []
    many = len(every) > _BRIEF_ROWS // 2
    shown = [row for row in every if row.clear] if many else every
    if len(shown) > _BRIEF_ROWS:  # those of the greatest size for their uncertainty
        best = sorted(shown, key=lambda row: -abs(row.change.estimate or 0) / (row.change.sd or 1))
        shown = [row for row in shown if row in best[:_BRIEF_ROWS]]
    order = list(dict.fromkeys(row.quantity for row in every))
    shown = sorted(shown, key=lambda row: order.index(row.quantity))
    rows = [
        (
            quantity_label(row.quantity),
            "{1} minus {0}".format(*row.groups),
            value_text(row.change, False),
            "yes" if row.clear else "no",
        )
        for row in shown
    ]
    clear = sum(row.clear for row in every)
    text = (
        f"{clear} of {len(every)} differences {'is' if clear == 1 else 'are'} clear, allowing for "
        "the number of comparisons. One that is not clear may still be real."
    )
    if len(shown) < len(every):
        which = "Only those" if len(shown) == clear else f"The {len(shown)} clearest"
        text += f" {which} are shown; the saved tables hold them all."
    if len(summary.groups) > ALL_PAIRS_UP_TO:
        text += " Each group is compared with the first."
    if any(row.share_undefined for row in shown):
        text += " Draws in which niche overlap and the fitness ratio are undefined are left out."
    columns = ("quantity", "groups", f"difference ({percent(summary.level)} interval)", "clear")
    table = Table(columns[: 4 - many], [row[: 4 - many] for row in rows])
    return [*([table] if rows else []), Paragraph(text, "note")]


def early_blocks(summary: GroupsSummary) -> list[Block]:
    """Say what the data determine where they do not determine K, or the model fits badly."""
    early = summary.early_growth
    if not needs_early_growth(summary) or not any(early.estimates.values()):
        return []
    text = (
        "These rates need no model and no K. Each is the slope of log abundance per "
        f"{summary.first.units.time or 'unit time'} over the first half of a vessel's run, "
        f"stopping sooner at a dilution or once the total has grown {MOST_GROWTH}-fold. Shown are "
        f"means over vessels, with {percent(summary.level)} intervals. Mixed vessels are pooled "
        "whatever their starting ratio."
    )
    return [
        Heading("What the data determine: early growth"),
        _intervals(summary, early.estimates),
        Paragraph(text, "note"),
        *_difference_blocks(summary, early.differences),
    ]


def parameter_blocks(summary: GroupsSummary, *, brief: bool = False) -> list[Block]:
    entries = {value: estimates(each) for value, each in summary.groups.items()}
    text = f"Estimates, with {percent(summary.level)} intervals."
    if brief and max(map(len, entries.values())) > _BRIEF_ROWS:
        entries = {v: {n: e for n, e in row.items() if "," not in n} for v, row in entries.items()}
        text += " Those of pairs are in the report."
    if summary.warned("capacity_not_reached"):
        text += " Where K is undetermined, do not rely on these: no difference is called clear."
    changes = _difference_blocks(summary, summary.comparison.differences)
    if changes and summary.first.method != "mcmc":
        doubt = (
            "This method's intervals can be too narrow, so no difference is called clear. To test "
            "the differences, use --method mcmc."
        )
        changes.append(Paragraph(doubt, "note"))
    return [
        Heading("Parameters"),
        _intervals(summary, entries),
        Paragraph(text, "note"),
        *([Heading("Differences between groups"), *changes] if changes else []),
    ]


def check_blocks(summary: GroupsSummary) -> list[Block]:
    rows = [
        (
            value,
            str(each.data.vessels),
            each.noise.family,
            "yes" if each.diagnostics.converged else "NO",
            ", ".join(dict.fromkeys(x.code for x in each.warnings if not x.note)) or "none",
        )
        for value, each in summary.groups.items()
    ]
    return [
        Heading("Data and checks"),
        Table((summary.by, "vessels", "noise", "converged", "warnings"), rows),
        *(Paragraph(guess, "note") for guess in summary.first.data.guesses),
    ]


def brief_blocks(summary: GroupsSummary) -> list[Block]:
    """Return what the terminal and the notebook show."""
    return [
        *verdict_blocks(summary),
        *early_blocks(summary),
        *outcome_blocks(summary),
        *gradient_blocks(summary),
        *parameter_blocks(summary, brief=True),
        *check_blocks(summary),
    ]
