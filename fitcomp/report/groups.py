"""Everything that is shown of fits by group, as one dict of JSON values."""

import shlex
from collections.abc import Collection, Mapping
from typing import Any

from fitcomp import FORMAT_VERSION, __version__
from fitcomp.inference.settings import Settings
from fitcomp.report.contrasts import differences, disagreement, is_clear
from fitcomp.report.gradient import summarise_gradient
from fitcomp.report.group_verdict import cautions, verdict, warned
from fitcomp.report.methods import Summary, command
from fitcomp.report.numbers import interval
from fitcomp.report.portrait import Portrait
from fitcomp.report.summary import plain


def _outcomes(groups: Mapping[str, Summary], trusted: Collection[str]) -> dict[str, Any]:
    pairs: dict[tuple[str, ...], dict[str, Any]] = {}
    survival: dict[str, dict[str, Any]] = {}
    for value, summary in groups.items():
        for pair in summary["pairs"]:
            pairs.setdefault(tuple(pair["species"]), {})[value] = pair["outcomes"]
        for name, chance in summary.get("community", {}).get("survival", {}).items():
            survival.setdefault(name, {})[value] = {"survives": chance, "lost": 1 - chance}
    questions = len(pairs) + len(survival)
    return {
        key: [
            {"species": species} | disagreement(chances, trusted, questions)
            for species, chances in sorted(asked.items())
            if len(chances) > 1
        ]
        for key, asked in (("pairs", pairs), ("survival", survival))
    }


def _early_growth(portraits: Mapping[str, Portrait], level: float) -> dict[str, Any]:
    early = {value: each.early for value, each in portraits.items()}
    estimates: dict[str, Any] = {
        value: {name: interval(draws, level) for name, draws in rates.items()}
        for value, rates in early.items()
    }
    gains = [(v, n) for v, rates in early.items() for n in rates if n.startswith("mixed_minus_")]
    for value, name in gains:
        positive = float((early[value][name] > 0).mean())
        estimates[value][name]["clear"] = is_clear(positive, level, len(gains))
    return {"estimates": estimates, "differences": differences(early, early, level)}


def summarise_groups(
    column: str,
    portraits: Mapping[str, Portrait],
    failed: Mapping[str, str],
    settings: Settings,
    *,
    numeric: bool,
) -> dict[str, Any]:
    """Return the summary. docs/groups.md describes its keys."""
    groups, level = {value: each.summary for value, each in portraits.items()}, settings.level
    trusted = groups.keys() - {
        *warned(groups, "not_converged"),
        *warned(groups, "capacity_not_reached"),
        *warned(groups, "large_variation"),
    }
    # The other methods give intervals too narrow for a test that lies so far out in the tails.
    sampled = trusted if settings.method == "mcmc" else ()
    quantities = {value: each.quantities for value, each in portraits.items()}
    summary = {
        "format_version": FORMAT_VERSION,
        "fitcomp_version": __version__,
        "verdict": None,
        "warnings": None,
        "by": column,
        "species": sorted({name for each in groups.values() for name in each["species"]}),
        "level": level,
        "failed": failed,
        "comparison": _outcomes(groups, trusted)
        | {"differences": differences(quantities, sampled, level)},
        "early_growth": _early_growth(portraits, level),
        "gradient": summarise_gradient(portraits, trusted, level=level, seed=settings.seed)
        if numeric and len(groups) > 1
        else None,
        "command": command(settings).replace("data.csv", f"FILE --by {shlex.quote(column)}", 1),
    }
    summary = plain(summary) | {"groups": groups}
    return summary | {"verdict": verdict(summary), "warnings": cautions(summary)}
