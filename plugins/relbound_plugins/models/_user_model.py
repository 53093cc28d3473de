"""What a user may declare of a model of their own, whether a function or a program."""

import warnings
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Literal

import attrs

from relbound import InputError
from relbound.api import File, Inputs, Term, UserCode, suggestion

_NONE = "it takes no input at all (in a template, write one as {{name}})"


@attrs.frozen
class UserModel(UserCode):
    """A model that is the user's own code.

    Parameters
    ----------
    monotone
        For each output, the inputs in which it is ``"increasing"`` or ``"decreasing"``. This is
        listed as an assumption, and checked only against the points that are evaluated anyway.
    """

    monotone: Mapping[str, Mapping[str, Literal["increasing", "decreasing"]]] = attrs.field(
        factory=dict, kw_only=True
    )
    files: Sequence[File] = attrs.field(default=(), kw_only=True)

    def validate(self) -> None:
        """Refuse a listed file that does not exist."""
        for file in (file for file in self.files if not Path(file).is_file()):
            raise InputError(f"there is no file {file}; check the path", "files")

    def check(self, inputs: Inputs) -> None:
        for output, directions in self.monotone.items():
            for name in directions.keys() - inputs.keys():
                raise InputError(
                    f"the model takes no {name!r}; {suggestion(name, inputs) if inputs else _NONE}",
                    f"model.monotone.{output}",
                )
        if self.output_names is not None:
            self._check_outputs(self.output_names)

    def _check_outputs(self, outputs: Iterable[str]) -> None:
        for name in self.monotone.keys() - outputs:
            raise InputError(f"no output {name!r}; {suggestion(name, outputs)}", "model.monotone")

    def terms(self, inputs: Sequence[str]) -> Mapping[str, Term]:
        if self.costly or not self.traceable:
            return {}
        from relbound_plugins.toolkit.formulas import recorded

        try:
            with warnings.catch_warnings(action="ignore"):
                return recorded(self.evaluate, inputs)
        except (Exception, SystemExit):  # it takes only numbers, or a real call will tell the fault
            return {}

    def directions(self, inputs: Sequence[str]) -> Mapping[str, Mapping[str, int]]:
        return {
            output: {name: 1 if word == "increasing" else -1 for name, word in words.items()}
            for output, words in self.monotone.items()
        }

    def assumptions(self) -> Iterable[str]:
        for output, words in self.monotone.items():
            claims = ", ".join(f"{word} in {name}" for name, word in words.items())
            yield f"The output {output} is monotone as declared ({claims}); this was not verified."
