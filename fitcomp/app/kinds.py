"""The kinds of experiment: how each is read, which function analyses it, and what it asks."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

from fitcomp.inference.keywords import ConditionKeywords, SettingKeywords
from fitcomp.keywords import Option, declared
from fitcomp.reading.assays import read_assays
from fitcomp.reading.keywords import ReadingKeywords
from fitcomp.reading.neighbours.keywords import NeighbourReadingKeywords
from fitcomp.reading.neighbours.read import read_neighbourhoods
from fitcomp.reading.read import Sources, read
from fitcomp.workflows.fitness.keywords import AssayKeywords
from fitcomp.workflows.neighbours.keywords import CrowdingKeywords

_ANY = {"by": "treatment", "ignore": "left out"}
_COUNTS = {"time": "time", "abundance": "readings", "species": "species' names"}
_COUNTS |= {"culture": "culture", "replicate": "replicate", **_ANY}
_PLANTS = {"focal": "focal species", "offspring": "offspring", "neighbour": "neighbours"}
_PLANTS |= {"competitor": "neighbour's name", "density": "neighbour's density", "block": "block"}
_TRANSFERS = {
    "transfer_every": "Time between transfers{unit}",
    "dilution": "Dilution at each transfer (100 for 1 part in 100)",
}
_FLOW = {"loss_rate": "Share of the volume replaced in one unit of time{unit}"}
_LIMIT = {"detection_limit": "The smallest reading that you could have seen, if you know it"}


@dataclass(frozen=True)
class Kind:
    title: str
    hint: str
    asked: Mapping[str, str]  # the keywords that are asked for in plain words, and those words
    function: str = "fit"  # of fitcomp, and its command
    fixed: Mapping[str, str] = field(default_factory=dict)
    options: Mapping[str, Option] = field(default_factory=lambda: declared(SettingKeywords))
    read: Callable[[Sources, Mapping[str, Any]], Any] = lambda files, x: read(files, **x)
    reading: Mapping[str, Option] = field(default_factory=lambda: declared(ReadingKeywords))
    roles: Mapping[str, str] = field(default_factory=lambda: _COUNTS)  # by their reading option
    with_dilution: Mapping[str, int] = field(default_factory=dict)  # what then goes without saying

    @property
    def conditions(self) -> dict[str, str]:
        """What is asked of how the cultures were kept, and so may be tried otherwise."""
        return {k: x for k, x in self.asked.items() if k in declared(ConditionKeywords)}

    def completed(self, given: Mapping[str, Any]) -> dict[str, Any]:
        return {**(self.with_dilution if "dilution" in given else {}), **given}


def _generations(title: str, hint: str, model: str) -> Kind:
    carried = {"dilution": "Dilution between generations (5 if you carried over a fifth)"}
    return Kind(title, hint, carried, fixed={"model": model}, with_dilution={"transfer_every": 1})


KINDS = {
    "counts": Kind(
        "Counts over time",
        "Cultures that grow all the time, such as microbes, algae or protists.",
        _TRANSFERS | _FLOW | _LIMIT,
    ),
    "ricker": _generations(
        "Separate generations, which may overshoot",
        "Flies or beetles, counted once a generation (the Ricker model).",
        "ricker",
    ),
    "beverton-holt": _generations(
        "Separate generations, which level off",
        "Annual plants, counted once a generation (the Beverton-Holt model).",
        "beverton-holt",
    ),
    "fitness": Kind(
        "A fitness assay",
        "Strains mixed with a reference, and counted at the start and the end.",
        {
            "reference": "The reference strain",
            "dilution": "Dilution between the counts, if the table does not allow for it",
        },
        "fitness",
        options=declared(AssayKeywords),
        read=lambda files, options: read_assays(files, options, None),
    ),
    "neighbours": Kind(
        "Offspring among neighbours",
        "A row for each plant or vial, with its offspring and the number of each competitor.",
        {
            "germination": "The share of seeds that germinate, if you know it",
            "survival": "The share of the other seeds that last a year",
        },
        "neighbours",
        options={k: x for k, x in declared(CrowdingKeywords).items() if x.metavar != "FILE"},
        read=read_neighbourhoods,
        reading=declared(NeighbourReadingKeywords),
        roles=_PLANTS | _ANY,
    ),
}
