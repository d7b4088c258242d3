"""A neighbourhood experiment in words and tables."""

from collections import Counter
from math import comb

from fitcomp.inference.neighbours.design import Design
from fitcomp.models.crowding import FORMS
from fitcomp.observation.offspring import SCATTERS
from fitcomp.phrases import counted, listed
from fitcomp.prediction.summaries.odds import CLEAR, leading_outcome
from fitcomp.report.blocks import Block, Heading, Paragraph, Table, shortened
from fitcomp.report.numbers import bounds, number, percent, probability, rhat
from fitcomp.workflows.neighbours.summary import CrowdingSummary, NeighboursSummary
from fitcomp.workflows.outcome.wording.pair import estimates, outcome_label, pair_blocks, value_text

_MOST_ROWS = 25  # of a table in the terminal
_KINDS = {
    "coexistence": "coexistence",
    "first_wins": "one species winning",
    "second_wins": "one species winning",
    "priority_effect": "a priority effect",
    "unbounded": "unbounded growth",
    "washout": "both dying out",
}
_NEEDS = "An outcome needs both species as focal species, each beside varying numbers of both."


def verdict(fit: CrowdingSummary, design: Design) -> str:
    if not fit.pairs:
        return f"No outcome can be judged. {_NEEDS} {_lacking(design)}"
    if len(fit.species) == 2:
        return fit.pairs[0].verdict
    kinds = Counter(_KINDS[x.outcome] for x in fit.pairs if x.outcome != "undecided")
    found = listed([f"{kind} in {count}" for kind, count in kinds.most_common()])
    every, left = comb(len(fit.species), 2), len(fit.pairs) - kinds.total()
    judged = "all" if every == len(fit.pairs) else len(fit.pairs)
    text = f"Of {counted(every, 'pair')}, {judged} can be judged."
    text += f" The data favour {found} (probability {CLEAR} or more)." * bool(found)
    return text + f" The outcome is undecided in {left}." * bool(left)


def _lacking(design: Design) -> str:
    if len(design.species) == 1:
        return f"Only {design.species[0]} was a focal species."
    measured = dict(zip(design.pairs, design.measured, strict=True))
    first = design.species[:2]
    a, b = next((a, b) for a in first for b in first if not measured.get((a, b)))
    if (a, b) not in measured:
        return f"Here {a} was never beside {'its own kind' if a == b else b}."
    return (
        f"Here the density of {b} beside {a} never varied by itself, as when the total is held "
        "fixed in a replacement series."
    )


def _limited(table: Table, brief: bool) -> list[Block]:
    return shortened(table, _MOST_ROWS if brief else None)


def outcome_blocks(fit: CrowdingSummary, level: float, *, brief: bool) -> list[Block]:
    blocks: list[Block] = []
    if len(fit.species) == 2 and fit.pairs:
        blocks += pair_blocks(fit.pairs[0], level=level)
    elif fit.pairs:
        rows = []
        for pair in sorted(fit.pairs, key=lambda x: -max(x.outcomes.values())):
            best = leading_outcome(pair.outcomes)
            chances = (probability(pair.outcomes[x], pair.draws) for x in (best, "coexistence"))
            label = "undecided: " * (pair.outcome == "undecided") + outcome_label(
                best, pair.species
            )
            rows.append((" and ".join(pair.species), label, *chances))
        table = Table(("pair", "likeliest outcome", "probability", "P(coexistence)"), rows)
        blocks += [Heading("Outcomes"), *_limited(table, brief)]
        if len(fit.pairs) < comb(len(fit.species), 2):
            blocks.append(Paragraph(f"The other pairs cannot be judged. {_NEEDS}", "note"))
    if fit.neighbours_only:
        text = (
            "Species that were never focal have an effect on others, but no outcome: "
            f"{listed(fit.neighbours_only)}."
        )
        blocks.append(Paragraph(text, "note"))
    return blocks


def parameter_blocks(fit: CrowdingSummary, level: float, *, brief: bool) -> list[Block]:
    given, form = fit.parameters, FORMS[fit.model]
    kinds = [
        x for x in ("lambda", "sigma", "failing") if any(f"{x}[{y}]" in given for y in fit.species)
    ]
    rows = [
        [
            name,
            f"{given[f'lambda[{name}]'].rows:,}",
            *(
                value_text(x, False) if (x := given.get(f"{kind}[{name}]")) else "0"
                for kind in kinds
            ),
            *([f"{fit.log_likelihood[name]:.2f}"] if fit.log_likelihood else []),
        ]
        for name in fit.species
    ]
    columns = ["focal", "rows", *kinds, *["log-likelihood"] * bool(fit.log_likelihood)]
    effects = [(name, own) for name, own in given.items() if name.startswith("a[")]
    if brief and len(effects) > _MOST_ROWS:
        effects.sort(key=lambda x: -(x[1].lower or 0) / (x[1].upper or 1))
    table = Table(
        ("effect", "estimate", f"{percent(level)} interval", "rows with it"),
        [(name, number(x.estimate), bounds(x), f"{x.rows:,}") for name, x in effects],
    )
    typical = "mean" if fit.noise == "counts" else "median"
    text = (
        f"Offspring = {form.formula} ({form.title}), with {SCATTERS[fit.noise].title} scatter. "
        f"lambda is the {typical} offspring of an individual with no neighbours, a[A,B] the effect "
        "of one B on A, and sigma the scatter as a share."
        + " failing is the share that leave no offspring however few their neighbours, and lambda "
        "is for the rest."
        * ("failing" in kinds)
        + " The best known effects come first." * (brief and len(effects) > _MOST_ROWS)
    )
    return [
        Heading("Parameters"),
        *_limited(Table(columns, rows), brief),
        *_limited(table, brief),
        Paragraph(text, "note"),
    ]


def check_blocks(fit: CrowdingSummary, level: float, *, brief: bool) -> list[Block]:
    blocks: list[Block] = []
    if spreads := [x for x in fit.variation.items() if not brief or x[0].startswith("between")]:
        text = "Each is an SD on the log scale: 0.1 is about 10%." + (
            " The effects a differ by the focal species' sensitivity, the neighbour's strength, "
            "and the pair itself." * (not brief)
        )
        table = estimates("source", spreads, level=level, known=False)
        blocks += [Heading("Variation"), table, Paragraph(text, "note")]
    others = [
        f"{FORMS[x].title} {value:+.1f}" for x, value in fit.evidence.items() if x != fit.model
    ]
    text = f"Log evidence against {FORMS[fit.model].title}: {listed(others)}. " * bool(others)
    if (found := fit.diagnostics).min_ess is not None:
        text += (
            f"NUTS {'converged' if found.converged else 'did not converge'}: {found.draws:,} "
            f"draws, least ESS {found.min_ess:.0f}, greatest R-hat {rhat(found.max_rhat)}."
        )
    return blocks + ([Paragraph(text.strip(), "note")] if text else [])


def data_blocks(summary: NeighboursSummary) -> list[Block]:
    text = f"{', '.join(summary.sources)}: {counted(summary.rows, 'count')} of offspring"
    for layout in summary.layouts:
        roles = (f"{role} from {listed(map(repr, own), 4)}" for role, own in layout.columns.items())
        text += f", with {layout.shape}; {'; '.join(roles)}"
    return [Paragraph(f"{text}."), *(Paragraph(note, "note") for note in summary.notes)]


def methods(summary: NeighboursSummary, blocks: tuple[str, ...]) -> str:
    fits = summary.fits.values()
    forms = listed(
        dict.fromkeys(f"{FORMS[x.model].formula} ({FORMS[x.model].title})" for x in fits), last="or"
    )
    scatters = listed(dict.fromkeys(SCATTERS[x.noise].title for x in fits), last="or")
    text = (
        f"Offspring per individual were modelled as {forms}, as in cxr (García-Callejas et al. "
        "2019), with every a at least 0. "
    )
    if summary.method == "lsq":
        text += "Each focal species was fitted by least squares on the log of its offspring. "
    else:
        nuts = "the No-U-Turn sampler (Hoffman and Gelman 2014)"
        how = nuts if summary.method == "mcmc" else "Laplace's approximation"
        text += (
            f"Errors were {scatters}, with a share of outright failures in species that had zeros. "
            "Log a was the sum of normal effects of the focal species, the neighbour and the pair, "
            "whose SDs were estimated. "
            + f"Random effects of {listed(blocks)} multiplied lambda. " * bool(blocks)
            + f"The posterior was found by {how}. "
        )
    text += f"Each value of {summary.by} was fitted by itself. " * bool(summary.by)
    bank = ", with the stated germination and seed survival" * bool(summary.germination)
    return (
        f"{text}Each draw's outcome was decided by mutual invasion (Chesson 2000), from mean "
        f"offspring{bank}. "
        f"Intervals hold {percent(summary.level)}. The analysis used fitcomp "
        f"{summary.fitcomp_version}, with seed {summary.seed}."
    )
