"""The outcome among two or more species: that of a pair, or that of a community."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import Any

from fitcomp.data.protocol import Protocol
from fitcomp.prediction.system import System
from fitcomp.report.blocks import Block
from fitcomp.report.community import summarise_community
from fitcomp.report.community_wording import community_blocks
from fitcomp.report.models import model_blocks
from fitcomp.report.pair_wording import pair_blocks, protocol_blocks
from fitcomp.report.pairs import summarise_pair


def summarise_outcomes(
    system: System,
    names: Sequence[str],
    *,
    level: float,
    seed: int,
    unobserved: Iterable[Collection[str]],
    inoculum: Sequence[float] | None = None,
    excluded_below: float | None = None,
) -> dict[str, Any]:
    """Return `verdict` and `pairs` for these sorted names, and `community` for three or more."""
    if len(names) == 2:
        pair = summarise_pair(
            system,
            names[0],
            names[1],
            level=level,
            inoculum=inoculum,
            excluded_below=excluded_below,
            observed=set(names) not in map(set, unobserved),
        )
        return {"verdict": pair["verdict"], "pairs": [pair]}
    whole = summarise_community(
        system, names, level=level, seed=seed, inoculum=inoculum, unobserved=unobserved
    )
    return {"verdict": whole["verdict"], "pairs": whole.pop("pairs"), "community": whole}


def outcome_details(summary: Mapping[str, Any]) -> list[Block]:
    """Return what `fitcomp outcome` shows after its verdict."""
    level = summary["level"]
    details: list[Block] = []
    if "community" in summary:
        details = community_blocks(summary["community"] | {"pairs": summary["pairs"]}, level=level)
    elif summary["pairs"]:
        details = pair_blocks(summary["pairs"][0], level=level)
    protocol = protocol_blocks(Protocol(**summary["protocol"]), summary["time_unit"])
    return [*protocol, *details, *model_blocks(summary)]
