"""Break-even values: `regions` finds them, `groups` combines them, `telling` words them."""

from .break_even import BreakEven

__all__ = ["BreakEven"]
