"""Read fitness assays, which need not state their duration nor the reference's share."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from fitcomp.data.experiment import Experiment, label
from fitcomp.reading.questions import OpenQuestions
from fitcomp.reading.read import Sources, read

_NO_DURATION = (
    "The table does not say how long the assays took, so rates are per assay (--duration)."
)


def read_assays(source: Any, options: Mapping[str, Any], reference: object) -> Experiment:
    """As `read`, but it answers the two questions that an assay settles."""
    again, assumed = Sources.of(source), dict[str, Any]()
    try:
        return read(again, **options)
    except OpenQuestions as asked:
        if ("duration", "NUMBER") in asked.flags and "time_unit" not in options:
            assumed |= {"duration": 1, "time_unit": "assay"}
        if ("rest", "NAME") in asked.flags and reference is not None:
            assumed |= {"rest": label(reference)}
        if not assumed:
            raise
    experiment = read(again, **options, **assumed)
    return replace(
        experiment, guesses=(*experiment.guesses, *[_NO_DURATION] * ("duration" in assumed))
    )
