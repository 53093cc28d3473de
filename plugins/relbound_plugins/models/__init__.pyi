from ._command.command import Command as Command
from ._command.readers import Output as Output
from ._expression.expression import Expression as Expression
from ._python.python import Python as Python
