from relbound import Bounds, Guarantee
from relbound_plugins.toolkit.box_search.over_constants import spanning


def test_a_span_does_not_inherit_what_was_proven_of_its_upper_part():
    low = Bounds(1, 2, Guarantee.INNER, details={"outer": [0.5, 2.5]})
    high = Bounds(8, 9, Guarantee.INNER, details={"outer": [7.5, 9.5], "method": "search"})
    span = spanning(low, high)
    assert (span.lower, span.upper, span.details) == (1, 9, {"method": "search"})
