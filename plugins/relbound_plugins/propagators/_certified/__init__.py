"""Certified bounds: interval arithmetic discards what is safe, and sampling counts the rest.

=================  ==============================================================================
`transformation`   turns normal scores into inputs, over a box of the unknown constants
`margin`           evaluates and encloses a formula of those inputs
`renewed`          integrates out inputs that belong to one mode each, such as yearly loads
`paving`           covers every score that may fail with boxes of known mass
`pilot`            guesses where failure lies, and at which constants; a poor guess only costs time
`sample`           draws a Poisson process in the paving and around that guess, and gives limits
`constants`        bounds the sample's sum over the unknown constants, by branch and bound
`planning`         sizes the next sample
`rounds`           closes in on one end of a probability, and accounts for the risk
`quantiles`        brackets a quantile between two thresholds
`certification`    is the propagator, and turns ends into findings
=================  ==============================================================================
"""
