from ._command import Command
from ._readers import Output

__all__ = ["Command", "Output"]
