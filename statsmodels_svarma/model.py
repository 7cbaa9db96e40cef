"""The structural VARMA model with non-Gaussian shocks."""

import warnings
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from statsmodels.tools.sm_exceptions import (
    ConvergenceWarning,
    EstimationWarning,
    HessianInversionWarning,
)

from ._typing import FloatArray, Seed
from ._validation import check_choice, check_integer
from .analysis.first_stage import first_stage
from .estimators import dispatch
from .estimators.estimate import Estimate, Fit
from .estimators.ml.problem import Problem
from .estimators.ml.starts import Mover, Regressions
from .estimators.normalize import default_labels
from .likelihood import Inadmissible
from .likelihood.evaluator import Evaluator, differentiate
from .model_restrictions import RestrictableModel
from .parallel import check_disp, check_n_jobs, generator, one_blas_thread
from .parameters import process_vector, public_vector
from .polynomials import count_inside
from .process import SVARMAProcess
from .results import SVARMANonGaussianResults
from .specification import Specification

_LARGE = 300  # parameters


class SVARMANonGaussian(RestrictableModel):
    """
    A structural VARMA model whose moving-average part need not be invertible.

    ``y_t = trend_t + beta x_t + A_1 y_{t-1} + ... + A_p y_{t-p} + B_0 eta_t + ... +
    B_q eta_{t-q}``

    The shocks in ``eta_t`` are independent, with mean 0 and variance 1. If they are not
    Gaussian, the data identify both the impact matrix ``B_0`` and the *regime*: the
    number of roots of ``det B(z)`` inside the unit circle.

    Parameters
    ----------
    endog : array_like
        The variables, one column each and one row per date.
    exog : array_like, optional
        Regressors, with the same rows.
    order : tuple of int
        The AR and MA orders (p, q).
    trend : {"c", "n", "t", "ct", "ctt"} or sequence of int
        The deterministic terms. As in VARMAX, a list such as ``[1, 0, 1]`` chooses
        powers of time.
    dist : str or sequence of str
        The shocks' family, or one for each: "mixture" (of two normals), "t", "skewt",
        "sgt", "laplace", "gld" or "normal". "auto" chooses each by BIC. Normal shocks
        identify nothing, so they give the invertible, Cholesky-ordered model.
    n_inside : int, optional
        The regime to stay in; 0 is the invertible one. By default all are searched.
    likelihood : {"smoothed", "schur", "whf", "exact"}
        The treatment of the sample's ends. "schur" is that of Gourieroux, Monfort and
        Renne (2019), "whf" that of Funovits (2021); "exact" needs one series and q = 1.
    missing : {"raise", "drop"}
        "drop" trims incomplete rows at the two ends. One in the middle is always an
        error, since dropping it would splice the lags.
    trend_offset : int
        The value of time in the first row.

    Attributes
    ----------
    nobs : int
        The T - p rows in the likelihood.
    n_totobs : int
        All T rows.

    Examples
    --------
    >>> from statsmodels_svarma.datasets import load_us_macro
    >>> results = SVARMANonGaussian(load_us_macro(), order=(1, 1)).fit()
    >>> results.regimes.index.tolist()
    [0, 1, 2]
    """

    def fit(
        self,
        method: str = "ml",
        start_params: ArrayLike | SVARMAProcess | None = None,
        cov_type: str | None = None,
        n_starts: int | None = None,
        penalty: float = 1.0,
        rng: Seed = None,
        n_jobs: int = 1,
        disp: bool | None = None,
        **options: Any,
    ) -> SVARMANonGaussianResults:
        """
        Estimate the model in every regime, and return the best fit.

        Parameters
        ----------
        method : {"ml", "gmm", "cumulant", "smm", "smd"}
            Maximum likelihood, or an estimator that assumes no density. The last three
            are for one series.
        start_params : array_like or SVARMAProcess, optional
            Go to the nearest optimum from here and search no further, unless
            `n_starts` is given too.
        cov_type : {"hessian", "robust", "none"}, optional
            For "ml", the inverse Hessian (the default) or a sandwich with a HAC middle.
            The other methods have a covariance of their own, or "none".
        n_starts : int, optional
            The number of starts in each regime. By default it adapts to the problem.
        penalty : float
            For "ml", the weight of the penalty that keeps mixtures from spikes. With 0
            their likelihood is unbounded.
        rng : int or numpy.random.Generator, optional
            Varies the starts. Without it every call gives the same answer.
        n_jobs : int
            The most threads to use, -1 for all cores. It never changes the result.
        disp : bool, optional
            Whether to show a progress bar; by default on long work only.
        **options
            The method's own keywords: for "ml", `maxiter` limits the final steps to
            each optimum. The manual lists those of the others.

        Returns
        -------
        SVARMANonGaussianResults
            The best fit. Its `regimes` table compares it with the others.
        """
        if not np.array_equal(penalty, 1.0):
            options["penalty"] = penalty
        dispatch.check_keywords(method, options)
        if n_starts is not None:
            check_integer(n_starts, "n_starts", minimum=1)
        options.update(
            n_inside=self.n_inside,
            start=self._start(start_params, method),
            n_starts=n_starts,
            cov_type=cov_type,
            rng=generator(rng),
            likelihood=self.likelihood,
            n_jobs=check_n_jobs(n_jobs),
            disp=check_disp(disp),
        )
        if self.k_params > _LARGE and start_params is None:
            warnings.warn(
                f"This is a large model: {self.k_params} parameters in "
                f"{self.spec.n_roots + 1} regimes, for {self.nobs} rows. The search "
                "may take long; n_inside and n_starts shorten it.",
                EstimationWarning,
                stacklevel=2,
            )
        with one_blas_thread:
            found = self._estimate(method, options)
        return self._results(found)

    def _estimate(self, method: str, options: dict[str, Any]) -> Fit:
        """Run the estimator and put the shocks in their default order."""
        if self._held is not None:
            return self._estimate_restricted(method, options)
        auto = self.dist == "auto" and method == "ml"
        if auto:
            options["choose_families"] = True
        found = dispatch.estimate(method, self.sample, self.spec, **options)
        return Fit({k: default_labels(e, not auto) for k, e in found.regimes.items()})

    def _results(self, found: Fit) -> SVARMANonGaussianResults:
        """Return the results of a fit, with warnings if it is not to be relied on."""
        best = found.best
        if best.method == "ml" and not best.info["converged"]:
            self._refuse_perfect_fit(best)
            warnings.warn(
                "The optimiser did not converge. Raise maxiter, or try a lower order, "
                "another dist or a positive penalty.",
                ConvergenceWarning,
                stacklevel=3,
            )
        if best.method == "ml" and best.cov is not None and np.isnan(best.cov).all():
            warnings.warn(
                "The likelihood is flat in some direction, so the data do not identify "
                "the model and there are no standard errors. Read the notes in "
                "summary(), and try a lower order.",
                HessianInversionWarning,
                stacklevel=3,
            )
        # Names given by relabel() described the shocks of another fit.
        default = [f"shock{j + 1}" for j in range(self.k_endog)]
        keep = self._held is not None or self.shock_names == default
        return SVARMANonGaussianResults(
            self if keep else self._clone(None, default), found
        )

    def _refuse_perfect_fit(self, estimate: Estimate) -> None:
        """Explain a search that ran off to where the likelihood is infinite."""
        try:
            Evaluator(self.sample, estimate.spec, "smoothed").shocks(estimate.theta)
        except Inadmissible as error:
            raise ValueError(
                f"Too few observations: with {self.k_params} parameters for "
                f"{self.nobs} rows, the model fits a combination of the variables "
                "exactly. Use more data or a lower order."
            ) from error

    def _start(self, values: Any, method: str) -> FloatArray | None:
        """Return checked starting values as a structural vector."""
        if values is None:
            return None
        spec = self.spec
        if isinstance(values, SVARMAProcess):
            theta, own = process_vector(values, spec)
            if method == "ml" and own.families != spec.families:
                raise ValueError(
                    f"start_params has the families {list(own.families)}, but the "
                    f"model has {list(spec.families)}. Give the process the model's "
                    "families."
                )
        else:
            if method != "ml":  # results of any method may serve as the start
                spec = _matching_families(spec, np.size(values))
            names = self.clean.endog_names, self.clean.exog_names, self.shock_names
            public = public_vector(
                values, spec, spec.param_names(*names), "start_params"
            )
            theta = spec.from_public(public)
        try:
            regime = count_inside(spec.split(theta).ma)
        except ValueError as error:
            raise ValueError(
                f"start_params has a singular impact matrix or MA part. {error}"
            ) from error
        if self.n_inside not in (None, regime):
            raise ValueError(
                f"start_params has {regime} MA roots inside the unit circle, but the "
                f"model has n_inside={self.n_inside}. Start in that regime; "
                "polynomials.mirror_roots moves roots."
            )
        return theta

    @property
    def start_params(self) -> FloatArray:
        """Admissible values from linear regressions, in the regime if there is one."""
        problem = Problem(self.sample, self.spec)
        mover = Mover(problem, self.n_inside or 0, generator(None))
        x = mover.start(Regressions(problem).plain()[-1])
        return self.spec.to_public(problem.to_theta(x))

    def _at(self, params: Any) -> tuple[Evaluator, FloatArray, FloatArray]:
        """Return the likelihood, the structural vector and the public one."""
        if isinstance(params, SVARMAProcess):
            theta, spec = process_vector(params, self.spec)
            return (
                Evaluator(self.sample, spec, self.likelihood),
                theta,
                spec.to_public(theta),
            )
        public = public_vector(params, self.spec, self.data.param_names)
        return self._evaluator, self.spec.from_public(public), public

    def loglike(self, params: ArrayLike | SVARMAProcess) -> float:
        """
        Return the log-likelihood, without any penalty.

        Parameters
        ----------
        params : array_like or SVARMAProcess
            Values in the order of `param_names`, or a process of the model's order.

        Returns
        -------
        float
            The log-likelihood of the last T - p rows.
        """
        evaluator, theta, _ = self._at(params)
        return evaluator.loglike(theta)

    def loglikeobs(self, params: ArrayLike | SVARMAProcess) -> FloatArray:
        """
        Return the log-likelihood's terms.

        Parameters
        ----------
        params : array_like or SVARMAProcess
            As for `loglike`.

        Returns
        -------
        ndarray
            One term for each of the last T - p rows.
        """
        evaluator, theta, _ = self._at(params)
        return evaluator.loglikeobs(theta)

    def score(self, params: ArrayLike | SVARMAProcess) -> FloatArray:
        """
        Return the analytic gradient of `loglike`.

        Parameters
        ----------
        params : array_like or SVARMAProcess
            As for `loglike`.

        Returns
        -------
        ndarray
            In the order of `param_names`.
        """
        if (
            isinstance(params, pd.Series)
            and params.index.tolist() == self.data.param_names
        ):
            params = params.to_numpy()
        if type(params) is np.ndarray:
            gradient = self._evaluator.quick_score(params)
            if gradient is not None:
                return gradient
        evaluator, theta, public = self._at(params)
        return evaluator.spec.public_gradient(public, evaluator.score(theta))

    def hessian(self, params: ArrayLike | SVARMAProcess) -> FloatArray:
        """
        Return the second derivatives of `loglike`, by differences of the score.

        Parameters
        ----------
        params : array_like or SVARMAProcess
            As for `loglike`.

        Returns
        -------
        ndarray
            A symmetric matrix, in the order of `param_names`.
        """
        evaluator, theta, public = self._at(params)
        spec = evaluator.spec

        def score(at: FloatArray) -> FloatArray:
            return spec.public_gradient(at, evaluator.score(spec.from_public(at)))

        scales = evaluator.scales(theta)
        # Steps in B_0 move all the B_j = M_j B_0, so they shrink with large M_j.
        rows = scales.ma[0, :, :1]
        impact = np.abs(spec.split(theta).ma[0]).max(axis=1, keepdims=True)
        sizes = np.where(impact > 0, impact, rows)
        ma = scales.ma / sizes.T
        ma[0] = sizes
        steps = spec.join(scales._replace(ma=ma))[spec.public_order]
        return differentiate(score, public, steps)

    def information(self, params: ArrayLike | SVARMAProcess) -> FloatArray:
        """Return the observed information: minus the `hessian`."""
        return -self.hessian(params)

    def smooth(
        self, params: ArrayLike | SVARMAProcess, cov_type: str | None = None
    ) -> SVARMANonGaussianResults:
        """
        Return results at given values, without fitting or reordering the shocks.

        Parameters
        ----------
        params : array_like or SVARMAProcess
            Values in the order of `param_names`, or a process of the model's order,
            whose distributions then replace the model's `dist`.
        cov_type : {"hessian", "none"}, optional
            By default standard errors come from the Hessian at these values. They are
            NaN unless it is negative definite.

        Returns
        -------
        SVARMANonGaussianResults
            Shocks, responses and all else at these values.
        """
        name = "hessian" if cov_type is None else cov_type
        check_choice(name, "cov_type", ("hessian", "none"))
        evaluator, theta, _ = self._at(params)
        llf = evaluator.loglike(theta)
        settings = {"likelihood": self.likelihood}
        estimate = Estimate(
            evaluator.spec, theta, None, "given", llf, name, {"llf": llf}, (), settings
        )
        return SVARMANonGaussianResults(self, Fit({estimate.n_inside: estimate}))

    filter = smooth

    def predict(
        self, params: ArrayLike | SVARMAProcess, *args: Any, **kwargs: Any
    ) -> Any:
        """Return ``smooth(params).predict(*args, **kwargs)``."""
        return self.smooth(params).predict(*args, **kwargs)

    def first_stage(self, instrument_lags: Any = None) -> Any:
        """
        Estimate the AR part by two-stage least squares, without fitting the rest.

        Parameters
        ----------
        instrument_lags : int or sequence of int, optional
            The lags of the variables that serve as instruments, as for
            ``fit(method="gmm")``.

        Returns
        -------
        FirstStage
            The estimates, each first-stage regression and tests of the instruments.
        """
        names = self.clean.endog_names, self.clean.exog_names
        return first_stage(self.sample, self.spec, *names, instrument_lags)


def _matching_families(spec: Specification, size: int) -> Specification:
    """Return a specification with `size` parameters whose shapes are unrestricted."""
    for family in ("normal", "cumulants3", "cumulants4"):
        if spec.with_families(family).k_params == size:
            return spec.with_families(family)
    return spec
