"""The sizes past which relbound refuses work instead of running out of time or memory."""

from typing import Final

__all__ = [
    "AXIS_POINTS",
    "CELLS",
    "COMPONENTS",
    "COPIES",
    "DIAGRAM_NODES",
    "FILE_BYTES",
    "NESTING",
    "SAMPLES",
    "STATES",
    "STEPS",
    "STORED_VALUES",
]

FILE_BYTES: Final = 64 * 2**20
"""The size of a study, table, grid or fault-tree file."""

NESTING: Final = 100
"""The depth of a formula, a structure or a chain of parameters."""

COPIES: Final = 100_000
"""The inputs of one study, after ``copies`` and ``tables`` are written out."""

AXIS_POINTS: Final = 10_001
"""The points of one axis."""

SAMPLES: Final = 10**10
"""The samples of one propagation."""

CELLS: Final = 20_000_000
"""The boxes that one propagation bounds."""

STEPS: Final = 5000
"""The steps of a p-box in arithmetic."""

STATES: Final = 5_000_000
"""The discrete states that one propagation evaluates."""

COMPONENTS: Final = 10_000
"""The components of one system structure."""

DIAGRAM_NODES: Final = 8_000_000
"""The nodes of one structure's decision diagram, while it is built."""

STORED_VALUES: Final = 100_000_000
"""The numbers that one propagation holds at once (800 MB)."""
