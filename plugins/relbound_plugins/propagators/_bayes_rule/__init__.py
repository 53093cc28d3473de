"""Conditions any propagator on the observations: `parts` has the ratio, and `proof` bounds it."""
