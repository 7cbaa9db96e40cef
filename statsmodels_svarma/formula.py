"""Build the variables and the regressors from a formula."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
import patsy

from .storage import decode_labels, encode_labels


def _used_columns(text: str, data: Any) -> pd.DataFrame:
    """Return a copy of the columns that a formula may name, in types patsy knows."""
    frame = pd.DataFrame(data)
    used = frame.loc[:, [str(name) in text for name in frame.columns]]
    used = used.reset_index(drop=True)
    for name, dtype in used.dtypes.items():
        if dtype.kind in "iuf" and not isinstance(dtype, np.dtype):
            used[name] = used[name].to_numpy(dtype=float, na_value=np.nan)
    return used


def _matrix(design: Any, used: pd.DataFrame, env: Any = 0) -> pd.DataFrame:
    """Evaluate the right side. Incomplete rows stay, as NaN, for the data checks."""
    built = patsy.dmatrix(design, used, eval_env=env, return_type="dataframe")
    full = built.reindex(used.index)
    full.attrs["design"] = built.design_info
    return full


@dataclass
class Formula:
    """A formula's right side, with what is needed to evaluate it on other rows."""

    text: str
    columns: pd.DataFrame  # stateful transforms and categories are learnt from these
    _design: Any = field(default=None, repr=False)

    @classmethod
    def evaluate(
        cls, text: str, data: Any, env: patsy.EvalEnvironment
    ) -> tuple["Formula", pd.DataFrame, pd.DataFrame, bool]:
        """Return the formula, endog, exog and whether it has an intercept."""
        if not isinstance(text, str):
            raise ValueError(f'formula must be text such as "a + b ~ x", not {text!r}.')
        left, _, right = text.partition("~")
        if not left.strip():
            raise ValueError(
                f'The formula {text!r} names no variables. Put them left of the "~".'
            )
        frame = pd.DataFrame(data)
        formula = cls(text, _used_columns(right, frame))
        try:
            endog = patsy.dmatrix(
                f"0 + {left}",
                _used_columns(left, frame),
                eval_env=env,
                NA_action=patsy.NAAction(NA_types=[]),
                return_type="dataframe",
            )
            exog = formula._learn(env)
        except patsy.PatsyError as error:
            raise ValueError(
                f"Cannot evaluate the formula {text!r}: {error}"
            ) from error
        for factor, info in endog.design_info.factor_infos.items():
            if info.type == "categorical":
                raise ValueError(
                    f"{factor.name()} on the left of the formula is categorical or "
                    "text, not numeric. Convert it to numbers or drop it."
                )
        intercept = "Intercept" in exog
        exog = exog.drop(columns="Intercept", errors="ignore")
        return (
            formula,
            endog.set_axis(frame.index),
            exog.set_axis(frame.index),
            intercept,
        )

    def _learn(self, env: patsy.EvalEnvironment) -> pd.DataFrame:
        right = self.text.partition("~")[2].strip() or "1"
        if not any(
            term.factors for term in patsy.ModelDesc.from_formula(right).rhs_termlist
        ):
            terms = patsy.ModelDesc.from_formula(right).rhs_termlist
            return pd.DataFrame(1.0, self.columns.index, ["Intercept"] * len(terms))
        matrix = _matrix(right, self.columns, env)
        self._design = matrix.attrs.pop("design")
        return matrix

    def regressors(self, data: pd.DataFrame) -> pd.DataFrame:
        """Return the regressors for other rows of the raw columns."""
        try:
            if self._design is None:
                self._learn(patsy.EvalEnvironment([{"np": np, "pd": pd}]))
            right = self.text.partition("~")[2]
            matrix = _matrix(self._design, _used_columns(right, data))
        except patsy.PatsyError as error:
            raise ValueError(
                f"Cannot build the regressors of {self.text!r} from these columns: "
                f"{error}\nPass the regressors themselves, named as in "
                "model.exog_names. A saved model does not keep functions of your own."
            ) from error
        matrix.attrs.clear()
        return matrix.drop(columns="Intercept", errors="ignore").set_axis(data.index)

    def to_dict(self) -> dict[str, Any]:
        columns = []
        for name, column in self.columns.items():
            entry: dict[str, Any] = {"name": encode_labels([name])}
            if isinstance(column.dtype, pd.CategoricalDtype):
                entry["categories"] = encode_labels(column.cat.categories)
                column = column.cat.codes
            plain = isinstance(column.dtype, np.dtype) and column.dtype.kind in "biuf"
            entry["values"] = column.to_numpy() if plain else encode_labels(column)
            columns.append(entry)
        return {"text": self.text, "columns": columns, "rows": len(self.columns)}

    @classmethod
    def from_dict(cls, state: Mapping[str, Any]) -> "Formula":
        columns = pd.DataFrame(index=range(state["rows"]))
        for entry in state["columns"]:
            values = entry["values"]
            if "categories" in entry:
                categories = decode_labels(entry["categories"])
                values = pd.Categorical.from_codes(values, categories)
            elif isinstance(values, list):
                values = decode_labels(values)
            columns[decode_labels(entry["name"])[0]] = values
        return cls(state["text"], columns)
