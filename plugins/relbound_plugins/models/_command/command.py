"""A model that is an external program."""

import contextlib
import functools
import itertools
import re
import shutil
import sys
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import cached_property
from pathlib import Path, PurePath
from typing import Annotated, Any, Literal, Self

import attrs

from relbound import InputError, ModelError, RefusalError
from relbound.api import (
    Context,
    File,
    Positive,
    between,
    digest,
    located,
    read_bytes,
    require,
)

from .._named_files import mentioned_files, named_files, words_in
from .._pinned_files import last_change, pinned, refuse_changes
from .._sources import may_be_python, neighbours, reachable
from .._user_model import UserModel
from .process import run_program
from .readers import Output
from .watchdog import scratch_folder

_SCRIPT = re.compile(r"\w[\w./-]*\.(py|sh|R|jl|pl|js)")
_PLACEHOLDER = re.compile(r"\{\{\s*(\w+)(?::([^{}]{1,20}?))?\s*\}\}")


@attrs.frozen
class Command(UserModel):
    """A program, run once for each point in a folder of its own. A study with this model runs code.

    In the arguments and the templates, ``{{name}}`` stands for an input's value, and
    ``{{name:12.4e}}`` for that value in a Python format. No shell is involved.

    Parameters
    ----------
    command
        The program and its arguments. One that names a file beside the study is given that file's
        full path. If ``python`` is not on the PATH, it is the one that runs relbound.
    outputs
        Where to read each output: a table with ``file`` (by default standard output) and one of
        ``json`` (a dotted path), ``csv`` (a column) and ``pattern`` (a regular expression).
    templates
        For each file to write in the run's folder, the file that is its template.
    files
        Files to copy into the run's folder as they are.
    timeout
        The seconds after which a run fails, and it and all its processes are ended.
    retries
        How many more times to try a failed run.
    on_failure
        ``"stop"`` ends the study; ``"unknown"`` lets the run's outputs be anything, which widens
        the bounds.
    folder
        Where to look for files that ``command`` names; by default the study's.

    Examples
    --------
    >>> import sys
    >>> import numpy as np
    >>> double = Command([sys.executable, "-c", "print(2 * {{x}})"], {"y": Output()})
    >>> double.evaluate({"x": np.array([1.5])})
    {'y': [3.0]}
    """

    command: Sequence[str]
    outputs: Mapping[str, Output]
    templates: Mapping[str, File] = attrs.field(factory=dict)
    timeout: Positive = 3600.0
    retries: Annotated[int, between(0, 100)] = 0
    on_failure: Literal["stop", "unknown"] = "stop"
    folder: File = "."

    @classmethod
    def from_options(cls, options: Mapping[str, Any], context: Context) -> Self:
        """Look for files beside the study, by paths that hold in any worker."""
        context = attrs.evolve(context, folder=context.folder.absolute())
        return super().from_options({"folder": ".", **options}, context)

    @cached_property
    def _texts(self) -> dict[str, str]:
        # Latin-1 gives every byte back as it was, whatever the template's real encoding.
        with located("templates"):
            return {
                name: read_bytes(file).decode("latin-1") for name, file in self.templates.items()
            }

    @cached_property
    def _arguments(self) -> list[str | Path]:
        written = (output.file for output in self.outputs.values())
        private = {*self.templates, *(Path(file).name for file in self.files), *written}
        found: list[str | Path] = []
        for argument in self.command:
            beside = Path(self.folder, argument).absolute()
            is_ours = (
                len(argument) < 250
                and PurePath(argument).as_posix() not in private
                and beside.is_file()
            )
            found.append(beside if is_ours else argument)
        for script in found[1:2]:
            if (
                isinstance(script, str)
                and _SCRIPT.fullmatch(script)
                and PurePath(script).as_posix() not in private
            ):
                raise InputError(f"there is no file {script!r} beside the study", "command")
        if isinstance(program := found[0], str):
            path = shutil.which(str(Path(self.folder, program))) or shutil.which(program)
            if path is None and program == "python":  # many systems have only python3
                path = sys.executable
            if not path:
                raise InputError(
                    f"there is no program {program!r} beside the study or on the PATH", "command"
                )
            found[0] = Path(path).absolute()
        return found

    def validate(self) -> None:
        """Refuse a missing program or file, and a name that leads out of the run's folder."""
        if not self.command or not self.outputs:
            raise InputError("needs a command and one or more outputs")
        for name in (*self.templates, *(output.file for output in self.outputs.values())):
            if name is not None and (PurePath(name).anchor or ".." in PurePath(name).parts):
                raise InputError(f"{name!r} must lie within the run's own folder; use a plain name")
        super().validate()
        for match in self._placeholders():
            try:
                format(1.0, match[2] or "")
            except ValueError:
                raise InputError(
                    f"{match[0]} has no format for a number; try {{{{{match[1]}:.6e}}}}"
                ) from None

    def written_in(self) -> Iterable[Path]:
        beside = (Path(self.folder, each) for each in self.command if _SCRIPT.fullmatch(each))
        return [*filter(Path.is_file, beside), *map(Path, self.templates.values())]

    def _placeholders(self) -> list[re.Match[str]]:
        texts = [*self._texts.values(), *self._texts_of_command()]
        return [match for text in texts for match in _PLACEHOLDER.finditer(text)]

    def select(self, offered: Sequence[str]) -> Sequence[str]:
        return require((match[1] for match in self._placeholders()), offered)

    def evaluate(self, values: Mapping[str, Any]) -> Mapping[str, Any]:
        points = (
            zip(*(column.tolist() for column in values.values()), strict=True) if values else [()]
        )
        rows = [self._tried(dict(zip(values, point, strict=True))) for point in points]
        return {name: [row[name] for row in rows] for name in self.outputs}

    def _tried(self, point: Mapping[str, float]) -> Mapping[str, float]:
        for _ in range(self.retries):
            with contextlib.suppress(ModelError):
                return self._run(point)
        try:
            return self._run(point)
        except ModelError as error:
            if self.on_failure == "stop":
                error.message += '; mend it, or set retries or on_failure = "unknown"'
            raise

    def _run(self, point: Mapping[str, float]) -> Mapping[str, float]:
        def filled(text: str) -> str:
            return _PLACEHOLDER.sub(lambda match: format(point[match[1]], match[2] or ""), text)

        arguments = [
            filled(each) if isinstance(each, str) else str(each) for each in self._arguments
        ]
        try:
            with scratch_folder() as scratch:
                folder, output, errors = (scratch / name for name in ("run", "output", "errors"))
                folder.mkdir()
                for file in self.files:
                    shutil.copy(file, folder)
                for name, text in self._texts.items():
                    (folder / name).parent.mkdir(parents=True, exist_ok=True)
                    (folder / name).write_bytes(filled(text).encode("latin-1"))
                run_program(arguments, folder, output, errors, self.timeout)
                return {name: reader.read(folder, output) for name, reader in self.outputs.items()}
        except OSError as error:  # our own trouble, which must not count as a failed run
            raise RefusalError(
                f"a run's folder cannot be prepared ({error}); free some space, or set TMPDIR"
            ) from None

    @property
    def output_names(self) -> Sequence[str]:
        return list(self.outputs)

    @property
    def costly(self) -> bool:
        return True

    @property
    def batch(self) -> int:
        return 1

    @property
    def marks_unknown(self) -> bool:
        return self.on_failure == "unknown"

    @property
    def may_be_infinite(self) -> bool:
        return False

    def _named_files(self) -> list[Path]:
        return [each for each in self._arguments if isinstance(each, Path)]

    def _python_sources(self) -> list[Path]:
        """List the Python files that the program may run, as a script, by ``-m`` or by ``-c``."""
        code = ""
        for flag, value in itertools.pairwise(self.command):
            if flag == "-m":
                code += f"import {value}.__main__\n"
            elif flag == "-c":
                code += _PLACEHOLDER.sub("0", value) + "\n"
        files = [*self._named_files(), *map(Path, self.files), *map(Path, self.templates.values())]
        files += self._mentioned_files()
        found = reachable(filter(may_be_python, files), code, [Path(self.folder)])
        return [file for file in found if file.suffix == ".py"]

    def _texts_of_command(self) -> list[str]:
        return [each for each in self._arguments if isinstance(each, str)]

    def _mentioned_files(self) -> list[Path]:
        return [file for text in self._texts_of_command() for file in mentioned_files(text)]

    def _direct_content(self) -> tuple[str, list[Path]]:
        """Give the fingerprint of version 1.0, and the files that it leaves out."""
        names = [Path(file).name for file in self.files]
        imported = [neighbours(each) for each in self._named_files() if each.suffix == ".py"]
        content = digest([self._arguments, self.outputs, self._texts, names, self.files, imported])
        covered = {Path(file).resolve() for file in itertools.chain(self.files, *imported)}
        further = [*self._python_sources(), *self._mentioned_files()]
        return content, [file for file in further if file not in covered]

    def fingerprint(self) -> str:
        content, further = self._direct_content()
        return digest([content, further]) if further else content

    def suspected_files(self) -> Sequence[Path]:
        files = [*self._named_files(), *self._python_sources(), *self._mentioned_files()]
        files += map(Path, [*self.files, *self.templates.values()])
        texts = [word for text in self._texts_of_command() for word in words_in(text)]
        # An installed program names only its own files.
        own = [file for file in files if file != files[0] or file.is_relative_to(self._folder)]
        return named_files(own, texts, [self._folder])

    @property
    def _folder(self) -> Path:
        return Path(self.folder).absolute()

    def former_fingerprint(self) -> tuple[str, float]:
        content, further = self._direct_content()
        return content, last_change(further)

    def guard(self, *, caching: bool) -> Callable[[], None]:
        files = [*self._python_sources(), *map(Path, self.files)]
        # Each machine has its own build of an installed program, and an argument may name a log.
        program, *others = self._named_files()
        if program.is_relative_to(self._folder):
            files.append(program)
        files += [file for file in others if caching or _SCRIPT.fullmatch(file.name)]
        return functools.partial(refuse_changes, pinned(files))
