"""The 2SLS-GMM estimator of Gourieroux, Monfort and Renne (2019)."""
