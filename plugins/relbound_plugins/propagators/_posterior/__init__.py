"""Probabilities given observations, and over an axis, by adaptive importance sampling.

==============  ===========================================================================
`space`         evaluates points of the normal scores, and of a box of the unknown constants
`proposals`     are the distributions to draw from, fitted to points of the region sought
`levels`        reach a rare region from the one around it, by subset simulation
`conditional`   samples what was observed, and failure within it, and gives their ratio
`search`        finds the constants at which that ratio is least and greatest
`curves`        gives every point of an axis from the same samples
`statistics`    are the means and quantiles of a weighted sample
`learning`      puts a surrogate in the place of a costly model
`outcome`       answers the questions
`sampling`      is the propagator
==============  ===========================================================================
"""
