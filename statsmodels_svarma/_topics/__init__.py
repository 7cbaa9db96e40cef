"""What follows from a fit or a posterior: a folder for each topic."""
