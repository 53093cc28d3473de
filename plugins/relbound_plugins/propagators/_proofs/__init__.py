"""Proven bounds for formulas with many inputs: what `convolution` and `subdivision` share.

A question passes through these modules in turn:

=============  ==================================================================================
`problem`      writes the outputs as formulas of independent normal scores and unknown constants
`algebra`      rewrites them so that inputs repeat less
`parts`        finds the parts that share no score, and bounds the distribution of each
`functionals`  bounds the answer over one box of constants, along a `line` or by `boxes`
`constants`    branches on the constants until the bounds meet what single points attain
`closing`      shares the work between the two ends
`outcome`      turns that into a finding
=============  ==================================================================================
"""
