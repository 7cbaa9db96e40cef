"""Dynamic deconvolution of independent AR(1) sources."""
