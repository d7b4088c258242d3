"""The flags that say how a fit is made, for every command that makes one."""

from typing import Annotated, Any

from fitcomp.cli import options
from fitcomp.cli.bundles import Command, with_bundle


def _flag(kind: Any, name: str, metavar: str, text: str) -> Any:
    return Annotated[kind | None, options.flag(name, metavar, text)]


# The keywords of `fitcomp.fit`. Their defaults are those of `Settings`, which is too slow to
# import here.
_FLAGS: dict[str, Any] = {
    "method": _flag(
        str, "--method", "NAME", "mcmc (default), lsq (least squares) or laplace (quick and rough)."
    ),
    "model": _flag(str, "--model", "NAME", "The equations. The default is lv, Lotka-Volterra."),
    "noise": _flag(
        str,
        "--noise",
        "NAME",
        "auto (default: the data choose), normal, lognormal, counts, growing or robust.",
    ),
    "variation": _flag(
        str,
        "--variation",
        "KIND",
        "auto (default: vessels differ) or none (measurement error only).",
    ),
    "initial": _flag(
        str, "--initial", "KIND", "estimate (default) or fixed (first readings are exact)."
    ),
    "transfer_every": options.TransferEvery,
    "dilution": options.Dilution,
    "loss_rate": options.LossRate,
    "supply": options.Supply,
    "detection_limit": options.DetectionLimit,
    "count_unit": options.CountUnit,
    "prior": _flag(
        list[str], "--prior", "NAME=PRIOR", "As in 'alpha[A,B]=normal(0.5,0.2)'. Repeatable."
    ),
    "fix": _flag(list[str], "--fix", "NAME=VALUE", "As in 'K[A]=100'. Repeatable."),
    "sampler": _flag(str, "--sampler", "NAME", "auto (default), emcee or nuts."),
    "ess": _flag(
        int, "--ess", "N", "Effective draws to reach. The default is 1000, or 400 with nuts."
    ),
    "level": options.Level,
    "seed": options.Seed,
}


def _parsed(name: str, value: Any) -> Any:
    flag = "--" + name.replace("_", "-")
    if not isinstance(value, list):
        return value
    if name == "prior":
        return options.parse_pairs(value, flag)
    if name == "fix":
        return options.parse_named_numbers(value, flag)
    return options.parse_each(value, flag)


def with_settings(command: Command) -> Command:
    """Give a command the flags of a fit as its parameter `settings`, for `fitcomp.fit`."""
    return with_bundle(command, "settings", _FLAGS, _parsed)
