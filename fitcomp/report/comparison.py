"""A comparison of models, as plain data and in words."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import asdict
from typing import Any

from fitcomp import FORMAT_VERSION
from fitcomp.errors import Caution
from fitcomp.inference.held_out import HeldOut
from fitcomp.inference.ranking import SLIGHT, Standing, choose
from fitcomp.phrases import listed
from fitcomp.prediction.outcomes import OUTCOMES
from fitcomp.report.blocks import Block, Heading, Paragraph, Table
from fitcomp.report.numbers import percent, probability
from fitcomp.report.pair_wording import Entry, clear_outcome, outcome_label, verdict
from fitcomp.report.summary import plain

_MATTERS = 0.05  # the weight above which a model's own troubles are the comparison's


def _weighted_pairs(models: Sequence[Entry]) -> list[dict[str, Any]]:
    """Mix the models' outcomes, unless a model that matters gives none."""
    able = [each for each in models if each["pairs"]]
    total = sum(each["weight"] for each in able)
    if total < 1 - _MATTERS:
        return []
    pairs = []
    for own in zip(*(each["pairs"] for each in able), strict=True):
        shares = [(each["weight"] / total, pair) for each, pair in zip(able, own, strict=True)]
        outcomes = {k: sum(w * pair["outcomes"][k] for w, pair in shares) for k in OUTCOMES}
        entry = {
            "species": own[0]["species"],
            "outcomes": outcomes,
            "outcome": clear_outcome(outcomes),
            "draws": min(pair["draws"] for pair in own),
            "observed": own[0]["observed"],
            "models_disagree": len({p["outcome"] for w, p in shares if w > _MATTERS}) > 1,
        }
        text = verdict(entry | {"on_boundary": False, "persists_alone": {}})
        pairs.append(entry | {"verdict": text})
    return pairs


def _ranking_sentence(standings: Sequence[Standing]) -> str:
    best, chosen = standings[0].model, choose(list(standings))
    tied = [each.model for each in standings if each.tied]
    if len(tied) == 1:
        return f"The {best} model predicts left-out vessels clearly better than any other."
    simpler = f", but {chosen} is simpler and does about as well" * (chosen != best)
    return f"The data cannot tell {listed(tied)} apart: {best} scores best{simpler}."


def _cautions(models: Sequence[Entry], pairs: Sequence[Entry]) -> list[Caution]:
    found = []
    if any(each["code"] == "misfit" for each in models[0]["warnings"]):
        text = (
            f"Even {models[0]['model']}, which predicts best, fits badly, so the weighted verdict "
            "may be wrong too. Read its warnings below."
        )
        found.append(Caution("misfit", text))
    weighty = [each for each in models if each["weight"] > _MATTERS]
    if unsettled := [each["model"] for each in weighty if not each["converged"]]:
        text = (
            f"UNRELIABLE: the fit of {listed(unsettled)} did not converge, so do not rely on the "
            "weighted verdict. Fit it alone to see why, or leave it out of --models."
        )
        found.append(Caution("not_converged", text))
    if split := [" and ".join(pair["species"]) for pair in pairs if pair["models_disagree"]]:
        text = (
            f"The verdict depends on the model for {'; '.join(split[:5])}"
            f"{' and others' * (len(split) > 5)}. Test it directly: start each species rare in an "
            "established culture of the other."
        )
        found.append(Caution("models_disagree", text))
    if any(math.isnan(each["monte_carlo_error"]) for each in models):
        text = (
            "With this many parameters the scores rest on Laplace's approximation, whose error is "
            "not in the intervals. Confirm a close ranking on a few species at a time."
        )
        found.append(Caution("approximate", text))
    return found


def summarise_comparison(
    standings: Sequence[Standing],
    fits: Mapping[str, Entry],
    scores: Mapping[str, HeldOut],
    folds: Sequence[Sequence[str]],
    *,
    failures: Mapping[str, str],
    unread: int,
) -> dict[str, Any]:
    """`fits` are the models' summaries, and `unread` counts the resource readings left out."""
    models = [
        asdict(each)
        | {key: fits[each.model][key] for key in ("verdict", "pairs", "warnings")}
        | {"converged": fits[each.model]["diagnostics"]["converged"]}
        | {"fold_scores": scores[each.model].scores}
        for each in standings
    ]
    pairs, best = _weighted_pairs(models), fits[standings[0].model]
    cautions = _cautions(models, pairs)
    cautions += [Caution("model_failed", f"{k} is left out. {why}") for k, why in failures.items()]
    if unread:
        text = (
            f"The {unread} resource readings are left out, because not every model can predict "
            "them. To use them, name only resource models in --models."
        )
        cautions.append(Caution("readings_left_out", text))
    weighted = f" Weighted over the models: {pairs[0]['verdict']}" if len(pairs) == 1 else ""
    summary = {
        "format_version": FORMAT_VERSION,
        "verdict": _ranking_sentence(standings) + weighted,
        "warnings": [asdict(each) for each in cautions],
        "species": best["species"],
        "level": best["level"],
        "noise": best["noise"]["family"],
        "best": standings[0].model,
        "chosen": choose(list(standings)),
        "decisive": not any(each.tied for each in standings[1:]),
        "models": models,
        "pairs": pairs,
        "folds": folds,
    }
    return dict(plain(summary))


def _ranking_table(summary: Entry) -> Table:
    rows = []
    for k, each in enumerate(summary["models"]):
        gap = [f"{each['difference']:.1f}", f"{each['lower']:.1f} to {each['upper']:.1f}"]
        standing = [*gap, "cannot tell" if each["tied"] else "worse"] if k else ["0", "", "best"]
        rows.append([each["model"], str(each["parameters"]), *standing, f"{each['weight']:.2f}"])
    interval = f"{percent(summary['level'])} interval"
    return Table(("model", "parameters", "difference", interval, "standing", "weight"), rows)


def _outcome_table(summary: Entry) -> Table:
    """For one pair, every outcome under every model. For several, each pair's leading outcome."""
    own = {each["model"]: each["pairs"] for each in summary["models"] if each["pairs"]}
    own["weighted"] = summary["pairs"]
    rows = []
    for entries in zip(*own.values(), strict=True):
        names, mixed = entries[-1]["species"], entries[-1]["outcomes"]
        shown = [max(mixed, key=mixed.get)]
        if len(summary["pairs"]) == 1:
            rare = [k for k in OUTCOMES[4:] if any(each["outcomes"][k] for each in entries)]
            shown = [*OUTCOMES[:4], *rare]
        for k in shown:
            label = f"{' and '.join(names)}: " * (len(shown) == 1) + outcome_label(k, names)
            rows.append([label, *(probability(e["outcomes"][k], e["draws"]) for e in entries)])
    return Table(("outcome", *own), rows)


def comparison_blocks(summary: Entry) -> list[Block]:
    count, vessels = len(summary["folds"]), sum(map(len, summary["folds"]))
    turn = "in turn" if count == vessels else f"in {count} folds"
    note = (
        f"The {vessels} vessels were left out {turn} and predicted from the rest, with "
        f"{summary['noise']} noise for every model. Differences are in log predictive density; "
        f"one under {SLIGHT:g} is too slight to count."
    )
    blocks: list[Block] = [Heading("Ranking"), _ranking_table(summary), Paragraph(note, "note")]
    if summary["pairs"]:
        blocks += [Heading("Probability of each outcome"), _outcome_table(summary)]
    blocks.append(Heading("Each model's verdict"))
    for each in summary["models"]:
        blocks.append(Paragraph(f"{each['model']}: {each['verdict']}"))
        if each["model"] in (summary["best"], summary["chosen"]):
            blocks += [
                Paragraph(f"Warning for {each['model']}: {warning['message']}", "warning")
                for warning in each["warnings"]
            ]
    return blocks
