"""A log of any kind, run through the estimator."""
