"""Fix parameters, or entries of the long-run matrix, while a model is fitted."""

import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from copy import deepcopy
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
from statsmodels.tools.sm_exceptions import EstimationWarning

from .estimators import dispatch
from .estimators.estimate import Fit
from .estimators.ml.restricted import LABEL_NOTE
from .estimators.normalize import default_labels
from .estimators.restrictions import Restrictions, extended_names, parse, reference_of
from .model_base import ModelBase

if TYPE_CHECKING:
    from .results import SVARMANonGaussianResults


class RestrictableModel(ModelBase):
    """The part of `SVARMANonGaussian` that holds restrictions."""

    _held: Restrictions | None = None

    @contextmanager
    def _restricted(self, held: Restrictions | None) -> Iterator[None]:
        before, self._held = self._held, held
        try:
            yield
        finally:
            self._held = before

    @contextmanager
    def fix_params(self, params: Mapping[str, float]) -> Iterator[None]:
        """
        Hold some parameters at given values in each `fit` within a ``with`` block.

        Parameters
        ----------
        params : dict
            Values by name, as for `fit_constrained`. Nested blocks add up.

        Examples
        --------
        ``with model.fix_params({"L1.unemp.growth": 0}): results = model.fit()``
        """
        names = extended_names(self.param_names, self.endog_names, self.shock_names)
        values = parse(params, names)
        if self._held is not None:
            values = np.where(np.isnan(values), self._held.imposed, values)
        held = Restrictions(values, np.zeros(len(values), dtype=bool))
        with self._restricted(held if held.places.size else None):
            yield

    def fit_constrained(
        self,
        constraints: Mapping[str, float],
        start_params: Any = None,
        **fit_kwds: Any,
    ) -> "SVARMANonGaussianResults":
        """
        Fit by maximum likelihood, with some parameters held at given values.

        Parameters
        ----------
        constraints : dict
            Values by name: any of `param_names`, or ``"long_run.<shock>.<variable>"``
            for an entry of the long-run matrix A(1)^-1 B(1).
        start_params : array_like or SVARMAProcess, optional
            As for `fit`. It may hold all parameters, or only the free ones.
        **fit_kwds
            The other keywords of `fit`.

        Returns
        -------
        SVARMANonGaussianResults
            The best restricted fit. Fixed entries stay in `params`, with NaN `bse`.

        Notes
        -----
        A shock's name means the shock of that name in the unrestricted fit. For normal
        shocks, zeros in the impact or long-run matrix replace Cholesky's, so
        ``dist="normal"`` with a long-run zero is Blanchard and Quah's (1989) model.
        """
        with self.fix_params(constraints):
            if self._held is not None and np.ndim(start_params) == 1:
                whole = self._held.values[: self.k_params].copy()
                if len(start_params) == (free := np.isnan(whole)).sum() < len(whole):
                    whole[free] = start_params
                    start_params = whole
            return self.fit(start_params=start_params, **fit_kwds)

    def _estimate_restricted(self, method: str, options: dict[str, Any]) -> Fit:
        """Run the estimator under the restrictions in force."""
        if method != "ml":
            raise ValueError(
                f"Method {method!r} matches moments and cannot hold parameters fixed. "
                'Fit with method="ml", or fit without restrictions and test them by '
                "results.test_restrictions()."
            )
        if self.dist == "auto":
            raise ValueError(
                'With dist="auto" the parameters are not known before the fit, so none '
                "can be fixed. Fit first, then use results.model.fit_constrained()."
            )
        held = self._settled(options).to_dict()
        found = dispatch.estimate(
            "ml", self.sample, self.spec, **options, restrictions=held
        )
        if found.best.info["label_bound"]:
            warnings.warn(LABEL_NOTE, EstimationWarning, stacklevel=4)
        return Fit({k: default_labels(each) for k, each in found.regimes.items()})

    def _settled(self, options: dict[str, Any]) -> Restrictions:
        """Identify any normal shocks, and find the shocks that the names stand for."""
        held, spec, n = self._held, self.spec, self.k_endog
        assert held is not None
        if held.reference is not None:
            return held
        held = held.completed(spec)
        held.check_independent(spec)
        anchored = held.named(spec)
        if held.identifying(spec).size:
            anchored &= np.array(spec.families) != "normal"
        local = options["start"] is not None and options["n_starts"] is None
        if local or not anchored.any() or held.contradict_default_labels(spec):
            return replace(held, reference=np.zeros((spec.p + spec.q + 1, n, n)))
        # With the same random numbers, it is the fit that the user would see.
        alike = {**options, "rng": deepcopy(options["rng"]), "cov_type": "none"}
        best = dispatch.estimate("ml", self.sample, spec, **alike).best
        reference = reference_of(default_labels(best).parts)
        if held.identifying(spec).size:
            reference[:, :, np.array(spec.families) == "normal"] = 0.0
        return replace(held, reference=reference)
