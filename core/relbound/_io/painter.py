"""From charts as data to pictures."""

from __future__ import annotations

import abc
import contextlib
import functools
from collections.abc import Iterator, Sequence
from contextvars import ContextVar
from typing import TYPE_CHECKING, ClassVar

import attrs

from relbound._base.method import Method
from relbound._plugins.registry import Registry

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from .charts import Chart, Layer


@attrs.frozen
class Painter(Method, abc.ABC):
    """What draws a `Chart`. Every ``draw`` and ``plot`` goes to the kind named ``matplotlib``.

    A plugin's kind of that name takes the place of the built-in one, to give a house style.

    Examples
    --------
    >>> from relbound.api import Chart, Line
    >>> chart = Chart("Wear", "hours", "depth", [Line("fit", [0, 1], [0, 2])])
    >>> Registry().build(Painter, "matplotlib").image([chart], "pdf")[:4]
    b'%PDF'
    """

    hook: ClassVar[str] = "painters"

    @abc.abstractmethod
    def draw_layer(self, layer: Layer, axes: Axes, colour: str) -> None:
        """Draw one layer of a chart."""

    @abc.abstractmethod
    def draw(self, chart: Chart, axes: Axes | None, colour: str | None) -> Axes:
        """Draw a chart on these axes or the current ones, in one colour or in several."""

    @abc.abstractmethod
    def image(self, charts: Sequence[Chart], form: str) -> bytes:
        """Give a ``png``, ``pdf`` or ``svg`` file with a panel for each chart, and one legend."""


_REGISTRY: ContextVar[Registry | None] = ContextVar("registry", default=None)
_installed = functools.cache(Registry)


@contextlib.contextmanager
def painting_with(registry: Registry | None) -> Iterator[None]:
    """Draw with the painter of a study's own registry, within a ``with`` block."""
    token = _REGISTRY.set(registry or _REGISTRY.get())
    try:
        yield
    finally:
        _REGISTRY.reset(token)


def painter() -> Painter:
    """Give the painter of the study that is being drawn, or else the installed one."""
    return (_REGISTRY.get() or _installed()).build(Painter, "matplotlib")
