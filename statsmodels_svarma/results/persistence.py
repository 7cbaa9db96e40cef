"""Save and load results as a versioned plain dictionary."""

from dataclasses import replace
from typing import Any, Self

from .. import storage
from ..estimators.estimate import Estimate, Fit
from .core import ResultsCore


class PersistenceMixin(ResultsCore):
    """The state is the model's data and options, and each regime's estimate."""

    def __getstate__(self) -> dict[str, Any]:
        content = {
            "model": self.model.__getstate__(),
            "regimes": {k: each.to_dict() for k, each in self._fit.regimes.items()},
            "regime": self._regime,
        }
        return storage.pack("results", content)

    def __setstate__(self, state: dict[str, Any]) -> None:
        from ..model import SVARMANonGaussian  # which imports the results

        content = storage.unpack(state, "results")
        model = object.__new__(SVARMANonGaussian)
        model.__setstate__(content["model"])
        regimes = {k: Estimate.from_dict(e) for k, e in content["regimes"].items()}
        ResultsCore.__init__(self, model, Fit(regimes), content["regime"])

    def save(self, fname: storage.File, remove_data: bool = False) -> None:
        """
        Save the results, in a format that every later release opens.

        Parameters
        ----------
        fname : str, path or binary file
            Where to write.
        remove_data : bool
            Whether to leave the data out of the file. These results keep theirs.
        """
        results = self._without_data() if remove_data else self
        storage.save(results.__getstate__(), fname)

    @classmethod
    def load(cls, fname: storage.File) -> Self:
        """
        Load results written by `save` or by pickling.

        A pickle can run code, so open only files that you trust.

        Parameters
        ----------
        fname : str, path or binary file
            Where to read.

        Returns
        -------
        SVARMANonGaussianResults
            The results, with their model and data.
        """
        state = storage.load(fname)
        if isinstance(state, cls):
            return state
        results = object.__new__(cls)
        results.__setstate__(state)
        return results

    def _without_data(self) -> Self:
        estimate = replace(self._estimate, cov=self._cov)
        fit = Fit({**self._fit.regimes, self._regime: estimate})
        return type(self)(self.model._without_data(), fit, self._regime)

    def remove_data(self) -> None:
        """
        Drop the data, to save memory or to share the estimates alone.

        Estimates, standard errors, criteria and responses remain. Whatever needs the
        data, such as shocks and forecasts, then raises ValueError.
        """
        self.__dict__ = self._without_data().__dict__
