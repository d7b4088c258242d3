"""The noise families that `--noise` can name, in the order in which `auto` tries them."""

from fitcomp.errors import FitcompError
from fitcomp.inference.noise.base import Noise
from fitcomp.inference.noise.counts import Counts
from fitcomp.inference.noise.growing import Growing
from fitcomp.inference.noise.lognormal import LogNormal
from fitcomp.inference.noise.normal import Normal
from fitcomp.inference.noise.robust import Robust

FAMILIES: dict[str, Noise] = {
    family.name: family for family in (Growing(), LogNormal(), Counts(), Robust(), Normal())
}


def noise_named(name: str) -> Noise:
    if name not in FAMILIES:
        raise FitcompError(f"There is no noise {name!r}. --noise takes {', '.join(FAMILIES)}.")
    return FAMILIES[name]
