"""The kinds in this folder, under the name of its entry point."""

from relbound_plugins._providing import plugin

readers = plugin(
    __package__,
    readers=[
        ("csv", "Csv", "Text with commas, semicolons, tabs, bars or spaces between its cells"),
        ("xlsx", "Xlsx", "Excel workbooks"),
        ("layouts", "Layouts", "Finds a table's header, and gives its columns their meaning"),
    ],
)
