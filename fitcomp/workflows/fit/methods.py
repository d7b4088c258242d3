"""How a fit was made: a paragraph for a paper, and the command that makes it again."""

from collections.abc import Mapping
from dataclasses import fields

from fitcomp.inference.settings import Settings
from fitcomp.keywords import flag_name
from fitcomp.models.registry import model_named
from fitcomp.phrases import command_line, counted, every
from fitcomp.report.latex import Prose
from fitcomp.report.numbers import number, percent, rhat
from fitcomp.workflows.fit.departures import departure_methods
from fitcomp.workflows.fit.summary import FitSummary

_SAMPLERS = {
    "emcee": "{chains} independent ensembles of emcee (Foreman-Mackey et al. 2013)",
    "blocks": "{chains} pairs of chains of adaptive Metropolis-Hastings within Gibbs",
    "nuts": "{chains} chains of the No-U-Turn sampler (Hoffman and Gelman 2014) in nutpie",
}


def _word(value: object) -> str:
    return repr(float(value)).removesuffix(".0") if isinstance(value, float) else str(value)


def command(settings: Settings, *reading: str) -> str:
    """Return the command that repeats the fit. `reading` is its files, and how to read them."""
    options = {
        field.name: getattr(settings, field.name)
        for field in fields(settings)
        if field.name == "seed" or getattr(settings, field.name) != getattr(Settings(), field.name)
    }
    words = ["fitcomp", "fit", *reading]
    for name, value in options.items():
        flag = flag_name(name)
        if isinstance(value, Mapping):
            words += [word for k, v in value.items() for word in (flag, f"{k}={_word(v)}")]
        elif value is not None:
            words += [flag, _word(value)]
    return command_line(words)


def _design(summary: FitSummary) -> str:
    data, settings, time = summary.data, summary.settings, summary.units.time
    steps = []
    if settings.transfer_every is not None:
        steps.append(
            f"a {settings.dilution:g}-fold dilution {every(settings.transfer_every, time)}"
        )
    if data.has_dilutions:
        steps.append("the dilutions recorded in the table")
    if settings.loss_rate:
        steps.append(f"a continuous loss of {settings.loss_rate:g} per {time or 'unit time'}")
    return (
        f"We fitted the model '{summary.model.title}' jointly to "
        f"{counted(data.readings, 'reading')} of {len(summary.species)} species in "
        f"{counted(data.vessels, 'vessel')}, using fitcomp {summary.fitcomp_version}"
        + (f" and allowing for {' and '.join(steps)}." if steps else ".")
    )


def _errors(summary: FitSummary) -> str:
    noise, variation = summary.noise, summary.variation
    text = f"Readings were modelled with {noise.title}"
    if len(noise.evidence) > 1:
        text += f", the best supported of {len(noise.evidence)} noise families by their evidence"
    if not variation.modelled:
        text += ". Vessels were assumed to differ only by measurement error and inoculum. "
    else:
        text += (
            ". Process noise and differences between vessels in growth rate and capacity were "
            "integrated out with an extended Kalman filter on log abundance"
            + ("" if variation.replicated else "; without replicates, priors set their size")
            + ". "
        )
        if summary.findings.generations:
            text += "Demographic noise had a variance in proportion to abundance. "
    if any(source.source == "pair_r" for source in variation.sources):
        text += (
            "Each species' r and K were multiplied by log-normal factors for each partner, whose "
            "SDs maximised the evidence. "
        )
    if summary.settings.initial == "fixed":
        return text + "Each vessel's first reading was taken as its exact inoculum."
    return text + "Each vessel's inoculum was estimated."


def _priors(summary: FitSummary) -> str:
    settings, text = summary.settings, ""
    if summary.method != "lsq":
        stated = "; ".join(f"{name} ~ {prior}" for name, prior in settings.prior.items())
        text = "Priors were fitcomp's defaults, centred on the scales of the data"
        if any("hierarchical" in prior for prior in summary.priors.values()):
            text += ", with interactions pooled by a hierarchical Student t prior"
        text += f", except for {stated}. " if stated else ". "
    fixed = " and ".join(f"{name} at {value:g}" for name, value in settings.fix.items())
    return text + (f"We fixed {fixed}." if fixed else "")


def _inference(summary: FitSummary) -> str:
    checks, level = summary.diagnostics, percent(summary.level)
    draws = f"{checks.draws:,}"
    seed = f"seed {summary.settings.seed}"
    failed = "" if checks.converged else " The fit did not converge, so is unreliable."
    if summary.method == "lsq":
        return (
            f"Parameters were estimated by least squares (lmfit), with {level} profile intervals; "
            f"other intervals and all probabilities come from {draws} bootstrap refits ({seed})."
            + failed
        )
    if summary.method == "laplace":
        text = f"We took {draws} draws from a normal (Laplace) approximation to the posterior "
        text += f"({seed})."
    else:
        sampler = _SAMPLERS[checks.sampler].format(chains=checks.chains)
        text = (
            f"The posterior was sampled with {sampler}, giving {draws} draws ({seed}). The "
            f"smallest effective sample size was {number(checks.min_ess)} and the largest R-hat "
            f"{rhat(checks.max_rhat)} (Vehtari et al. 2021)."
        )
    return f"{text}{failed} We report medians and equal-tailed {level} credible intervals."


def methods(summary: FitSummary) -> Prose:
    """Return a methods paragraph, from the settings that were actually used."""
    sentences = [_errors(summary), _priors(summary), _inference(summary)]
    if summary.pairs:
        sentences.append(
            "An outcome's probability is the share of draws in which it follows from each "
            "species' growth rate when rare and the other is resident (Chesson 2000)"
            + (", in a typical vessel." if summary.variation.modelled else ".")
        )
    model, rest = model_named(summary.model.name), " ".join(x.strip() for x in sentences if x)
    formulas = Prose.with_formulas(f"{model.formulas} {model.symbols}{departure_methods(summary)}")
    return Prose.of(_design(summary)) + formulas + Prose.of(rest)
