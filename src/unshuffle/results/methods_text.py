"""A fit's model and correction, as a paper's methods would give them."""

from collections.abc import Iterator

from unshuffle.inference.analysis import Analysis
from unshuffle.inference.assumptions import Source
from unshuffle.linkage.candidates import Candidates
from unshuffle.results.fit_data import FitData
from unshuffle.results.link_notes import (
    Level,
    assumed_levels,
    count_reviewed,
    is_rate_from_likelihood,
    span,
)
from unshuffle.results.notes import estimator, spanned, trusts_likelihood
from unshuffle.text import counted, listed
from unshuffle.version import __version__

MODELS = {
    "gaussian": "linear regression",
    "logistic": "logistic regression",
    "poisson": "Poisson regression",
    "gamma": "log-link gamma regression",
    "cox": "Cox proportional hazards model",
}


def describe(fit: FitData) -> str:
    model, software = MODELS[fit.family], f"unshuffle {__version__}"
    if fit.analysis is None:
        return (
            f"We fitted a {model} while estimating the pairing of the records by the {fit.method} "
            f"method ({software}), which gives no standard errors."
        )
    analysis, levels = fit.analysis, assumed_levels(fit.analysis)
    model = model if analysis.regression.study.strata is None else f"stratified {model}"
    if fit.correction is None or ("mismatch" in levels and levels["mismatch"].high == 0):
        how = f"({software}), taking every link to be right"
    else:
        how = f"by {estimator(fit)} ({software}), {_links(fit, analysis, levels)}"
    rest = [*_study(analysis, levels), _intervals(fit, analysis)]
    second = "; ".join(rest)
    return f"We fitted a {model} {how}. {second[0].upper()}{second[1:]}."


def _links(fit: FitData, analysis: Analysis, levels: dict[str, Level]) -> str:
    if "false_rate" in levels:
        return (
            "allowing for false links to the register (taken to give false events, independently "
            f"of the predictors) among the found events {_rate(fit, levels['false_rate'])}"
        )
    if isinstance(fit.selected.linkage, Candidates):
        review = f", calibrated on {counted(count_reviewed(fit), 'reviewed pair')}"
        return (
            "weighting candidate pairs by the linker's probabilities"
            f"{review * (count_reviewed(fit) > 0)}, and estimating how far false candidates "
            "resemble true partners"
        )
    if fit.expected_partners is not None:
        overlap = levels.get("overlap")
        default = " (the software's default)" * bool(overlap and overlap.source is Source.DEFAULT)
        return (
            "treating records that share their keys as equally likely partners, and having a "
            "partner as independent of the response, at an assumed overlap of "
            f"{overlap or '100%'}{default}"
        )
    resemblance, columns = levels.get("resemblance"), analysis.regression.study.response_columns
    kind = "taken to be random records"
    if resemblance is not None and resemblance.source is not Source.DEFAULT:
        kind = "allowed to resemble true ones"
    inside = " within blocks" * (analysis.regression.linkage.design_blocks is not None)
    affected = listed(["the response", *columns]) if columns else "only the response"
    return (
        f"allowing for false links{inside} ({kind}, and affecting {affected}) "
        f"{_rate(fit, levels['mismatch'])}"
    )


def _rate(fit: FitData, rate: Level) -> str:
    if rate.source is Source.STATED:
        return f"at an assumed rate of {rate}"
    if rate.source is Source.SHUFFLE:
        return "as in a full shuffle"
    assert fit.mismatch_interval is not None
    allowed = "{:.1%} to {:.1%}".format(*fit.mismatch_interval)
    evidence = {
        Source.REVIEW: f"a clerical review of {counted(count_reviewed(fit), 'link')}",
        Source.BLOCKS: "the slopes inside and between blocks",
    }.get(rate.source)
    if fit.analysis is not None and is_rate_from_likelihood(fit.analysis):
        return f"at a rate of {fit.mismatch_rate:.1%} estimated by the likelihood"
    if evidence is None:
        return (
            f"at a rate of {rate.value:.1%}, with an upper bound from the data that allowed "
            f"{allowed}"
        )
    return f"at a rate of {fit.mismatch_rate:.1%} ({allowed}) estimated from {evidence}"


def _study(analysis: Analysis, levels: dict[str, Level]) -> Iterator[str]:
    if (balance := analysis.balance) is not None:
        yield (
            f"the {balance.n_linked:,} linked records of {balance.n_linked + balance.n_unlinked:,} "
            f"were weighted by their inverse probability of linkage, given {listed(balance.names)}"
        )
    if "missed_rate" in levels:
        yield f"we assumed that the linkage missed {levels['missed_rate']} of events"


def _intervals(fit: FitData, analysis: Analysis) -> str:
    study = analysis.regression.study
    parts = {
        "sampling weights": study.weights,
        "clusters": study.clusters,
        "sampling strata": study.sampling_strata,
    }
    design = listed([name for name, part in parts.items() if part is not None])
    kind = "the model's own" if trusts_likelihood(fit) else "robust"
    text = f"confidence intervals use {kind} standard errors"
    text += f" that allow for the {design}" if design else ""
    if study.sampling_strata is None:
        correction = "HC2" if study.clusters is None else "CR2"
        text += f" ({correction}, with Bell and McCaffrey's degrees of freedom)"
    else:
        text += f" (t on {counted(int(analysis.freedom.of_design), 'degree')} of freedom)"
    names = spanned(fit)
    return text + (f", and {span(fit)} the allowed range of the {names}" if names else "")
