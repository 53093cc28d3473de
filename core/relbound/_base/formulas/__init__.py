"""The language of formulas, and the one graph on which numbers, intervals and proofs all work."""
