"""
The papers' model, which most tests use since it is fitted without sampling.

Their estimator is ``papers_model(...).fit(regime_by="likelihood")``.
"""

from statsmodels_svarma import SVARMANonGaussian

PAPERS = {"dist": "mixture", "volatility": "constant"}


def papers_model(*args, **options):
    """A model with mixtures of normals and constant volatility, unless told others."""
    return SVARMANonGaussian(*args, **PAPERS | options)
