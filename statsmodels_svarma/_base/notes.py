"""Notes as records. Code reads a note's `code`, and never its words."""

from collections.abc import Iterable
from typing import Any, Self

from .warn import warn

# Every code, with the few words that stand for its note in a figure or a table.
GISTS = {
    # The shocks are not as the model has them.
    "wild_start": "the sample starts with a wild value",
    "outliers": "outliers dominate the sample",
    "large_outliers": "the model sets large outliers apart",
    "volatility": "the volatility is not as modelled",
    "ties": "many values are tied",
    "variance": "a shock's variance is off",
    "autocorrelation": "autocorrelation is left",
    # The shocks' distributions do not identify the model.
    "normal_model": "normal shocks cannot reveal it",
    "normal_shocks": "some shocks are normal by assumption",
    "gaussian": "shocks look Gaussian",
    "one_gaussian": "one shock looks Gaussian",
    "scales_alike": "the scales of some shocks move alike",
    "scales_decide": "it rests on changes of scale",
    "poor_density": "the density does not suit the shocks",
    # The regimes, and the search.
    "regime_imposed": "the regime was imposed",
    "regime_not_best": "another fits better",
    "regimes_tie": "another nearly ties",
    "regimes_missing": "some regimes have no fit",
    "no_posterior": "the likelihood alone chose it",
    "inexact": "the likelihood is inaccurate",
    "exact_used": "the exact likelihood was maximised",
    "no_exact": "the exact likelihood cannot be evaluated",
    "not_converged": "the optimiser did not converge",
    "rival_optimum": "another optimum nearly ties",
    "local_search": "the search was only local",
    "rare_optimum": "the search may have missed a better optimum",
    # The roots and the order.
    "ma_unit_root": "an MA root is on or near the unit circle",
    "ar_unit_root": "an AR root is near the unit circle",
    "unstable": "the AR part is not stable",
    "roots_cancel": "AR and MA roots nearly cancel",
    "ma_order": "the MA order seems too high",
    "ar_order": "the AR order seems too high",
    "singular_impact": "the impact matrix is nearly singular",
    # Single parameters, and standard errors.
    "no_errors": "there are no standard errors",
    "errors_withheld": "some standard errors are withheld",
    "shape_bound": "a shape is on its bound",
    "scale_bound": "a parameter of the volatility is on its bound",
    "spike": "a mixture has a spike",
    "carried": "the estimates are another sample's",
    "labels": "a restricted shock would rather trade places",
    "naming": "the names of the shocks are in doubt",
    # The moment estimators.
    "dist_unused": "the density was not used",
    "weak_instruments": "the instruments are weak",
    "joint": "all coefficients were estimated jointly",
    "own_weights": "there is no J test",
    "few_rows": "there are few rows for the moments",
    "impossible_cumulants": "no distribution has the estimated cumulants",
    # The posterior.
    "runs_disagree": "the sampler's runs disagree",
    "few_draws": "there are few distinct draws",
    # An order selection.
    "candidates_tie": "several candidates nearly tie",
    "candidates_failed": "some candidates have no fit",
    "screen_failed": "the chosen candidate fails a screen",
    "overfitted": "the chosen candidate may overfit",
    "largest_order": "the chosen order is the largest tried",
    # Forecasts.
    "last_shocks": "the distribution of the last shocks is inexact",
    "implausible": "the conditions are implausible",
    "huge_shocks": "the conditions need huge shocks",
    "long_conditions": "long conditions are met linearly",
    "few_weights": "few draws make the conditions likely",
    # The deconvolution.
    "sources_alike": "two sources cannot be told apart",
    "weak_source": "a source adds little",
    "weak_loading": "the first series hardly loads on a source",
    "singular_noise": "the noise's covariance is singular",
    "other": "see the notes",
}


class Note(str):
    """
    Something to doubt about a result. As a string, it is the finding and the advice.

    Attributes
    ----------
    code : str
        The kind of note. It stays when the words change.
    finding, advice : str
        What was seen, and what to do about it.
    gist : str
        The finding in a few words.
    warning : type or None
        The category, if the call that makes the note also warns.
    """

    code: str
    finding: str
    advice: str
    gist: str
    warning: type[Warning] | None

    def __new__(
        cls,
        code: str,
        finding: str,
        advice: str = "",
        warning: type[Warning] | None = None,
        gist: str | None = None,
    ) -> Self:
        note = super().__new__(cls, f"{finding} {advice}" if advice else finding)
        note.code, note.finding, note.advice = code, finding, advice
        note.warning, note.gist = warning, GISTS[code] if gist is None else gist
        return note

    def __reduce__(self) -> tuple[Any, ...]:
        return Note, (self.code, self.finding, self.advice, self.warning, self.gist)


def gist_of(text: str) -> str:
    """Return a note's gist, and any other text whole."""
    return text.gist if isinstance(text, Note) else text


def warn_of(notes: Iterable[Note]) -> None:
    """Warn of those notes that have a category."""
    for note in notes:
        if note.warning is not None:
            warn(str(note), note.warning)
