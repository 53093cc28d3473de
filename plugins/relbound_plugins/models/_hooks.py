"""The kinds in this folder, under the name of its entry point."""

from relbound_plugins._providing import plugin

models = plugin(
    __package__,
    models=[
        ("command", "Command", "A program, run once for each point in a folder of its own"),
        ("expression", "Expression", "Outputs given by formulas"),
        ("python", "Python", "A Python function that takes inputs by keyword"),
    ],
)
