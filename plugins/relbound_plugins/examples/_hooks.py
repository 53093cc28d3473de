"""The studies that belong to no domain, under the name of this folder's entry point."""

from relbound_plugins._providing import plugin

examples = plugin(
    __package__, examples="nafems review life rare_events costly", problems="problems"
)
