"""The faults that a user can mend, and helpers that word them."""

import difflib
import re
import reprlib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

LISTED_NAMES = 12
_TABLES = "inputs|model|requirements|metrics|sensitivity|dependence|units|answer|axes|observations"
_SECTIONS = (
    "model",
    "propagator",
    "requirements",
    "observations",
)  # a key in one is already a whole path


class RelboundError(Exception):
    """A fault that the user can mend; the command line prints it and exits with 2.

    Parameters
    ----------
    message
        What is wrong, with the value and the remedy.
    key
        The dotted key at fault. Callers prepend theirs with `located`.
    file
        The file at fault.

    Examples
    --------
    >>> print(RelboundError("must be positive, not -1", "inputs.load.std", "bar.toml"))
    bar.toml: inputs.load.std: must be positive, not -1
    """

    _is_for_python = False

    def __init__(self, message: str, key: str = "", file: str = "") -> None:
        super().__init__(message)
        self.message, self.key, self.file = message, key, file

    def __str__(self) -> str:
        is_of_python = self._is_for_python and not self.file.endswith(".toml")
        message = _spoken_in_python(self.message) if is_of_python else self.message
        return ": ".join(part for part in (self.file, self.key, message) if part)


class InputError(RelboundError, ValueError):
    """A fault in a study, an option or a data file.

    Examples
    --------
    >>> from relbound import Study
    >>> try:
    ...     Study({"x": [2, 1]})
    ... except InputError as error:
    ...     print(error.key)
    inputs.x
    """


class ModelError(RelboundError):
    """The model raised, or returned something that is not a number for each point.

    Examples
    --------
    >>> from relbound import Study
    >>> try:
    ...     Study({"x": -1}, lambda x: x**0.5).run()
    ... except ModelError as error:
    ...     print(error.key)
    model
    """


class RefusalError(RelboundError):
    """A method cannot honestly do what was asked, or the work is past a limit.

    Parameters
    ----------
    message, key, file
        As for `RelboundError`.
    advice
        A further sentence on what would work. It ends ``message``, and ``cause`` is without it.

    Examples
    --------
    >>> from relbound import Study
    >>> try:
    ...     Study({"x": [0, 1]}).run(propagator="renewal")
    ... except RefusalError as error:
    ...     print(error.key)
    propagator
    """

    def __init__(self, message: str, key: str = "", file: str = "", *, advice: str = "") -> None:
        super().__init__(f"{message}. {advice}" if advice else message, key, file)
        self.cause = message


class PluginError(RelboundError):
    """A plugin is broken, or two provide the same kind.

    Examples
    --------
    >>> from types import SimpleNamespace
    >>> from relbound import Registry
    >>> try:
    ...     Registry().register(SimpleNamespace(relbound_interface=0), "old")
    ... except PluginError as error:
    ...     print(error)
    old was written for plugin interface 0...
    """


_PUBLIC_ERRORS = (InputError, ModelError, RefusalError, PluginError, RelboundError)
for _error in _PUBLIC_ERRORS:
    _error.__module__ = "relbound"  # which a traceback prints


@contextmanager
def in_python() -> Iterator[None]:
    """Hand on an error as a public class, and in Python's words unless it is a study file's."""
    try:
        yield
    except RelboundError as error:
        error._is_for_python = True
        if type(error).__name__[0] == "_" or type(error).__module__.startswith("relbound._"):
            error.args = (error.message,)
            error.__class__ = next(cls for cls in _PUBLIC_ERRORS if isinstance(error, cls))
        raise


def _spoken_in_python(message: str) -> str:
    """Reword what a message says in TOML: its tables are arguments, and its truths capitalised."""
    message = re.sub(r"; in a file, .*", "", message)
    message = re.sub(rf"\[\[?({_TABLES})\]\]?", r"\1", message)
    message = re.sub(r'a table with kind = "\.\.\."', 'an object, or a dict with a "kind"', message)
    message = message.replace("must be a table,", "must be a dict,")
    message = message.replace("must be true or false", "must be True or False")
    return re.sub(
        r"\b(\w+) = (true|false)\b",
        lambda match: f"{match[0]} (in Python, {match[1]}={match[2].title()})",
        message,
    )


@contextmanager
def located(key: str = "", *, file: str = "") -> Iterator[None]:
    """Prepend a key, and name the file, in any `RelboundError` raised inside.

    Examples
    --------
    >>> try:
    ...     with located("inputs.load"):
    ...         raise InputError("must be positive", "std")
    ... except InputError as error:
    ...     print(error)
    inputs.load.std: must be positive
    """
    try:
        yield
    except RelboundError as error:
        if error.file and error.file != file:  # a fault in another file keeps its own place
            error.message, error.key, error.file = str(error), "", ""
        if error.key.partition(".")[0] not in _SECTIONS and not error.key.startswith("inputs."):
            error.key = ".".join(part for part in (key, error.key) if part)
        error.file = file or error.file
        raise


def listing(names: Iterable[object]) -> str:
    """Join names for a message, leaving out the middle of a long list.

    Examples
    --------
    >>> listing(["a", "b"])
    'a, b'
    """
    words = [str(name) for name in names]
    if len(words) > LISTED_NAMES:
        words = [*words[: LISTED_NAMES - 1], f"... {words[-1]} ({len(words)} in all)"]
    return ", ".join(words) or "none"


def suggestion(word: str, known: Iterable[str]) -> str:
    """Word the remedy for a name that is not known: the nearest one, or the choices.

    Examples
    --------
    >>> suggestion("normel", ["normal", "uniform"])
    "did you mean 'normal'?"
    """
    names = list(known)
    if (near := nearest(word, names)) is not None:
        return f"did you mean {near!r}?"
    return f"choose from: {listing(sorted(set(names)))}"


def nearest(word: str, known: Iterable[str]) -> str | None:
    """Give the known name that a word may be a slip for, if there is one."""
    names = {name.lower(): name for name in known}
    close = difflib.get_close_matches(str(word)[:100].lower(), names, n=1)
    return names[close[0]] if close else None


def shown(value: object) -> str:
    """Give a value's ``repr``, cut short enough for a message.

    Examples
    --------
    >>> shown(list(range(100)))
    '[0, 1, 2, 3, 4, 5, ...]'
    """
    short = reprlib.Repr()
    short.maxstring = short.maxother = 80
    return short.repr(value)
