"""A non-parametric Bayesian classifier, trained on the user's own labelled recordings."""
