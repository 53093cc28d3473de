"""A study's units: each quantity knows its own, a model says what it wants, and this joins them."""

from __future__ import annotations

import copy
import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, Literal, TypeAlias

import attrs

from relbound import limits
from relbound._base.errors import InputError, listing, located
from relbound._base.formulas.dimensions import Analysis, Converting, Notes
from relbound._base.formulas.formula import Formula, applied, value_of
from relbound._base.formulas.quantities import PURE, Quantity, unit_name
from relbound._base.formulas.terms import Term, number, substituted, variable
from relbound._base.formulas.ties import Magnitudes
from relbound._base.formulas.vectors import Axis, vector_name
from relbound._base.units import Unit, parse_unit

from .inputs import Inputs
from .magnitudes import magnitudes_of
from .parametric import Parametric, formula_of
from .representation import Constant, Representation
from .scaled import in_unit
from .vectors import Vectors
from .wanted_units import OWN, TIMES, common_time, wanted_quantity

Unfold: TypeAlias = Callable[
    [Mapping[str, Representation], Callable[[Representation], Representation]], Inputs
]
"""Makes the graph of some inputs. The function reads each parameter that is a formula."""

_SPREADS = ("std", "scale")  # as temperatures, these parameters are differences


class Units:
    """What a model is handed in `Model.with_units`, to have its inputs and formulas converted.

    A wanted unit is a real one such as ``"MW"``, ``"1"`` for a pure number, or ``"time"`` or
    ``"1/time"``. Those are in the study's unit of time: the one that all such inputs have, or else
    hours. An input without a unit is taken as it stands.

    Examples
    --------
    >>> import attrs
    >>> from relbound import Study
    >>> from relbound.api import Model
    >>> @attrs.frozen
    ... class Downtime(Model):
    ...     def select(self, offered):
    ...         return ["rate", "mttr"]
    ...
    ...     def with_units(self, units):
    ...         units.convert({"rate": "1/time", "mttr": "time"})
    ...         return self
    ...
    ...     def evaluate(self, values):
    ...         return {"down": values["rate"] * values["mttr"]}
    >>> result = Study({"rate": "2 [1/yr]", "mttr": "438 [h]"}, Downtime()).run()
    >>> print(result.find("range"))
    range of down: 0.1 (exact)
    """

    def __init__(
        self,
        vectors: Vectors,
        outputs: Mapping[str, str],
        convert_units: bool | None,
        unfold: Unfold,
    ) -> None:
        self._vectors, declared = vectors, vectors.at_one_point
        self._written, self._outputs, self._unfold = declared, outputs, unfold
        self._axis_of: dict[str, Axis | None] = {}  # of each output
        self._functions_axis: Axis | None = None
        self._setting, self._notes = convert_units, Notes()
        self._any = any(outputs.values()) or any(map(_has_units, _distinct(declared.values())))
        self._of_inputs: dict[str, Quantity] = {}
        self._of_laws: dict[int, Quantity] = {}  # copies of an input are one object
        self._of_outputs: dict[str, Quantity] = {}
        self._chain: list[str] = []
        self._rescaled: dict[str, tuple[float, str]] = {}
        self._time = ""
        self._misfits: list[InputError] = []
        self._inputs: Inputs | None = None
        self._magnitudes: Magnitudes | None = None
        self._graphs: dict[str, Term] = {}  # of the outputs, in the inputs
        self._ungraphed: list[tuple[str, Formula]] = []
        self._logarithms: dict[object, Quantity] = {}

    @property
    def declared(self) -> Mapping[str, Representation]:
        """Every input as the user wrote it."""
        return self._written

    @property
    def inputs(self) -> Inputs:
        """Every input of the study, with the conversions so far."""
        if self._inputs is None:
            declared = self._converted_inputs()
            self._inputs = self._unfold(declared, self._parameter_formula)
            self._magnitudes = magnitudes_of(self._inputs)
            # Ties are judged by the inputs' magnitudes, which only their graph can tell.
            tied = {name: self._with_ties(law) for name, law in declared.items()}
            if any(tied[name] is not law for name, law in declared.items()):
                self._inputs = self._unfold(tied, self._parameter_formula)
        if self._inputs.stated_time != self._time:
            self._inputs = attrs.evolve(self._inputs, stated_time=self._time)
        return self._inputs

    def final_inputs(self, adapted: Mapping[str, Representation] | None) -> Inputs:
        """Give the inputs that the study runs on, of which a model may have ``adapted`` some."""
        inputs, before = self.inputs, self.inputs.declared
        if adapted is not None:
            inputs = self._unfold(dict(adapted), self._parameter_formula)
        laws = inputs.declared
        written = {
            x: law for x, law in self._written.items() if x in laws and laws[x] is before.get(x)
        }
        converted = {
            name: (self._rescaled.get(name, (1.0,))[0], laws[name].unit)
            for name, law in written.items()
            if law.unit != laws[name].unit
        }
        declared = {**laws, **written}
        return attrs.evolve(inputs, declared=declared, stated_time=self._time, converted=converted)

    @property
    def sentences(self) -> list[str]:
        """Each conversion, and each unit that something was taken to have."""
        return [f"{what}: {listing(names)}." for what, names in self._notes.subjects.items()]

    def convert(
        self, wanted: Mapping[str, str], *, time: str = "", rates: Sequence[Formula] = ()
    ) -> None:
        """Have some inputs converted, whatever ``convert_units`` is. Call it before `read`.

        Parameters
        ----------
        wanted
            The unit that the model reads each input in. A name that is no input is passed over.
        time
            The unit of time, if the model's own numbers fix it.
        rates
            Formulas for `read_as`, which count in choosing the unit of time.
        """
        given = {name: self._input(name) for name in wanted if name in self._written and self._any}
        timed = [(each, wanted[name]) for name, each in given.items()]
        timed += [(self._quantity(x, self._analysis(always=True)), "1/time") for x in rates]
        self._choose_time(timed, time)
        for name, quantity in given.items():
            try:
                with located(f"inputs.{name}"):
                    factor, _, unit = self._conversion(quantity, wanted[name], self._time, name)
            except InputError as error:  # the model's own check may know a better remedy
                self._misfits.append(error)
                continue
            if factor != 1:
                self._rescaled[name], self._inputs = (factor, unit), None

    def unit(self, name: str) -> Unit | None:
        """Give the unit that an input was written in or that its formula has, if any."""
        quantity = self._input(name)
        return quantity.unit if quantity.has_unit else None

    def read_as(self, formulas: Sequence[Formula], wanted: str) -> list[Formula]:
        """Give formulas of a built-in model, such as a chain's rates, in a wanted unit.

        Like `convert`, it converts whatever ``convert_units`` is, but keeps a conversion that a
        formula makes by hand.
        """
        analysis = self._analysis(always=True)
        found = [self._quantity(each, analysis) for each in formulas]
        self._choose_time([(each, wanted) for each in found], self._time)
        converted = []
        for formula, quantity in zip(formulas, found, strict=True):
            if quantity.has_unit and (target := wanted_quantity(wanted, self._time)):
                quantity = analysis.brought(quantity, target, _needed(target))
            converted.append(self._formula(formula, quantity))
        return converted

    def read(self, formula: Formula, output: str | None = None) -> Formula:
        """Give a formula with its units checked, or converted if ``convert_units`` says so.

        As the formula of an ``output``, it is held against that one's ``[units]``, and later
        formulas may name it.
        """
        quantity = self._declared_as(self._checked(formula), self._outputs.get(output or "", ""))
        formula = self._formula(formula, quantity)
        if output is not None:
            self._of_outputs[output] = _named(quantity, output)
            self._axis_of[output] = formula.axis
            self._ungraphed.append((output, formula))
        return formula

    def for_requirements(
        self, outputs: Iterable[str], own: Mapping[str, str], axis: Axis | None
    ) -> Units:
        """Give a copy that knows a model's outputs, and the units that it gives them ``own``.

        ``axis`` is the one that a function's outputs may be vectors over.
        """
        for error in self._misfits:
            raise error
        units = copy.copy(self)
        units._notes, units._of_outputs = copy.deepcopy(self._notes), dict(self._of_outputs)
        units._graphs, units._ungraphed = dict(self._graphs), list(self._ungraphed)
        units._axis_of, units._functions_axis = dict(self._axis_of), axis
        outputs = map(vector_name, outputs)
        units._any = self._any or any(own.values())
        for name in dict.fromkeys([*outputs, *own, *self._outputs]) if units._any else ():
            stated, given = self._outputs.get(name, ""), own.get(name, "")
            if name in self._of_outputs or (name in self._written and not (stated or given)):
                continue
            if self._setting is False:
                units._of_outputs[name] = Quantity.of(variable(name))
                continue
            if len({parse_unit(stated), parse_unit(given)} - {None}) > 1:
                raise InputError(
                    f"is {stated}, but the model gives {name} in {given}; remove it, or write "
                    "the inputs in that unit",
                    f"units.{name}",
                )
            units._of_outputs[name] = Quantity.of(variable(name), stated or given)
        return units

    def label(self, output: str) -> str:
        """Name the unit of an output's formula, if there is no doubt of it."""
        output = vector_name(output)
        return self._label(self._of_outputs[output]) if output in self._of_outputs else ""

    def axis_of(self, name: str) -> Axis | None:
        """Give the axis of an output or an input, if it is or may be a vector."""
        if name in self._axis_of or name not in self._written:
            return self._axis_of.get(name, None if name == "pi" else self._functions_axis)
        return self._vectors.axis_of(self._vectors.terms.get(name, variable(name)))

    def share_label(self, output: str, condition: Formula) -> None:
        """Give the output that was made for a comparison the unit of its two sides."""
        first = condition.written.operands[0] if condition.written.operation == "and" else None
        margin = Term("subtract", (first or condition.written).operands)
        if self._setting is not False:
            quiet = attrs.evolve(self._analysis(), notes=Notes())
            self._of_outputs[output] = self._quantity(
                attrs.evolve(condition, written=margin), quiet
            )

    def _label(self, quantity: Quantity) -> str:
        is_known = quantity.unit != PURE and (self._setting or quantity.is_certain)
        return unit_name(quantity.unit) if is_known and self._setting is not False else ""

    def _analysis(self, *, always: bool = False) -> Analysis:
        otherwise = Converting.UNLESS_DONE if always else Converting.NEVER
        converting = Converting.ALWAYS if self._setting else otherwise
        return Analysis(converting, self._notes, self._logarithms)

    def _quantity(
        self, formula: Formula, analysis: Analysis, own: Mapping[str, Quantity] | None = None
    ) -> Quantity:
        """Analyse a formula. With ``own``, it is an input's, and can name no output."""
        if not (self._any or "[" in formula.text):
            return Quantity.of(formula.written)
        known = self._of_outputs if own is None else own
        return analysis.quantity(
            formula.written, lambda name: known.get(name.label) or self._input(name.label)
        )

    def _checked(self, formula: Formula, own: Mapping[str, Quantity] | None = None) -> Quantity:
        if self._setting is False:
            return Quantity.of(formula.written)
        return self._quantity(formula, self._analysis(), own)

    def _declared_as(self, quantity: Quantity, unit: str) -> Quantity:
        """Bring a formula to the unit that is declared for it, if one is."""
        target = Quantity.of(quantity.written, unit)
        if not target.declared:
            is_ratio = not (quantity.declared or quantity.unit.dimensions)  # such as kN/N
            pure = attrs.evolve(target, carrier=quantity.carrier)
            return (
                self._analysis().brought(quantity, pure)
                if self._setting and is_ratio and quantity.has_unit
                else quantity
            )
        if self._setting is not False and (quantity.has_unit or quantity.carrier is None):
            quantity = self._analysis().brought(quantity, target, f"its unit is declared as {unit}")
        return attrs.evolve(target, term=quantity.term)

    def _formula(self, formula: Formula, quantity: Quantity, *, of_input: bool = False) -> Formula:
        """Give the formula of a quantity. In it, a rescaled input is still in its own unit."""
        hidden = () if of_input else self._of_outputs
        back = {
            variable(name): applied("divide", [variable(name), number(self._rescaled[name][0])])
            for name in formula.names
            if name in self._rescaled and name not in hidden
        }
        term = substituted([quantity.term], back)[0] if back else quantity.term
        formula = formula if term is formula.written else formula.rewritten(term, {})
        if of_input:
            return formula
        outputs = (x for x in formula.names if x in self._axis_of or x not in self._written)
        formula = self._vectors.inlined(formula, {name: self.axis_of(name) for name in outputs})
        return self._tied(formula) if formula.compares else formula

    def _tied(self, formula: Formula, *, of_input: bool = False) -> Formula:
        known = self.inputs.nodes if not of_input else self._written
        for output, each in () if of_input else self._ungraphed:
            earlier = {variable(x): self._graphs[x] for x in each.names if x in self._graphs}
            (self._graphs[output],) = substituted([each.term], earlier)
        graphs = {} if of_input else self._graphs
        self._ungraphed = self._ungraphed if of_input else []
        assert self._magnitudes is not None
        sizes = {
            name: self._magnitudes.of(graphs.get(name) or variable(name))
            for name in formula.names
            if name in graphs or name in known
        }
        return formula.rewritten(formula.written, sizes)

    def _with_ties(self, law: Representation) -> Representation:
        if (formula := formula_of(law)) is None or not formula.compares:
            return law
        assert isinstance(law, Parametric)
        return law.with_function(self._tied(formula, of_input=True))

    def _input(self, name: str) -> Quantity:
        """Describe an input, as it was written."""
        if name not in self._written:
            return Quantity.of(variable(name), value=math.pi if name == "pi" else None)
        if name in self._chain or len(self._chain) > limits.NESTING:  # refused in unfolding
            return Quantity.of(variable(name))
        if name not in self._of_inputs:
            self._chain.append(name)
            try:
                with located(f"inputs.{name}"):
                    quantity = self._law(self._written[name])
            finally:
                self._chain.pop()
            self._of_inputs[name] = attrs.evolve(_named(quantity, name), bare=False)
        return self._of_inputs[name]

    def _law(self, law: Representation) -> Quantity:
        if id(law) not in self._of_laws:
            value = law.lower if isinstance(law, Constant) and law.precise else None
            quantity = Quantity.of(variable(law.kind), law.unit, value)
            if (formula := formula_of(law)) is not None:
                quantity = self._declared_as(self._checked(formula, self._arguments(law)), law.unit)
            elif not law.unit:  # a distribution has the unit of a parameter on its own scale
                for _, given, wanted in self._parameters(law):
                    if wanted in OWN and given.is_certain:
                        quantity = attrs.evolve(given, unit=given.unit ** OWN[wanted])
                        break
            self._of_laws[id(law)] = quantity
        return self._of_laws[id(law)]

    def _arguments(self, law: Representation) -> dict[str, Quantity]:
        assert isinstance(law, Parametric)
        return {
            key: _named(self._input(value), key)
            if isinstance(value, str)
            else Quantity.of(variable(key), getattr(value, "unit", ""))
            for key, value in law.parameters().items()
            if value != key
        }

    def _parameters(self, law: Representation) -> list[tuple[str, Quantity, str]]:
        """List the parameters that have a unit and are wanted in one."""
        if not isinstance(law, Parametric):
            return []
        found, written = [], law.parameters()
        for key, wanted in law.parameter_units().items():
            value = written.get(key)
            if wanted not in TIMES and self._setting is False:
                continue
            with located(key):
                if not isinstance(value, str):
                    quantity = Quantity.of(variable(key), getattr(value, "unit", ""))
                elif value in self._written:
                    quantity = self._input(value)
                else:
                    quantity = self._checked(_parsed(value), {})
            if quantity.has_unit:
                found.append((key, attrs.evolve(quantity, relative=key in _SPREADS), wanted))
        return found

    def _choose_time(self, wanted: Sequence[tuple[Quantity, str]], fixed: str) -> None:
        self._time = fixed or common_time(wanted) or self._time

    def _conversion(
        self, quantity: Quantity, wanted: str, base: str, subject: str = ""
    ) -> tuple[float, float, str]:
        """Give the factor and the shift to a wanted unit, and the name of that unit."""
        if not quantity.has_unit or (target := wanted_quantity(wanted, base)) is None:
            return 1.0, 0.0, ""

        def converted(value: Literal[0, 1], *, relative: bool) -> float:
            source = attrs.evolve(quantity, term=number(value), relative=relative)
            moved = self._analysis(always=True).brought(source, target, _needed(target))
            return value_of(moved.term) or 0.0

        shift = 0.0 if subject else converted(0, relative=quantity.relative)
        return converted(1, relative=True), shift, str(target.unit)

    def _converted_inputs(self) -> dict[str, Representation]:
        if not self._any:
            return dict(self._written)
        quantities = {name: self._input(name) for name in self._written}
        laws = _distinct(self._written.values())
        time = common_time([each[1:] for law in laws for each in self._parameters(law)])
        made: dict[tuple[int, object], Representation] = {}
        declared = {}
        for name, law in self._written.items():
            if (alike := (id(law), self._rescaled.get(name))) not in made:
                with located(f"inputs.{name}"):
                    made[alike] = self._converted(law, quantities[name], time, alike[1])
            declared[name] = made[alike]
        return declared

    def _converted(
        self, law: Representation, own: Quantity, time: str, rescaled: tuple[float, str] | None
    ) -> Representation:
        factor, unit = rescaled or (1.0, law.unit or self._label(own))
        if (formula := formula_of(law)) is not None:
            formula = self._formula(formula, self._law(law), of_input=True)
            if factor != 1:
                formula = formula.rewritten(
                    applied("multiply", [formula.written, number(factor)]), {}
                )
            nominal = law.nominal and law.nominal * factor
            assert isinstance(law, Parametric)
            return attrs.evolve(law, unit=unit, nominal=nominal).with_function(formula)
        if isinstance(law, Parametric) and (changed := self._converted_parameters(law, own, time)):
            law = law.with_parameters(changed)
        if rescaled:
            return in_unit(law, factor, unit)
        return law if unit == law.unit else attrs.evolve(law, unit=unit)

    def _converted_parameters(self, law: Parametric, own: Quantity, time: str) -> dict[str, Any]:
        written = law.parameters()
        # As a formula, the name of a rescaled input is read in the unit that it was written in.
        changed: dict[str, Any] = {
            key: f"({value})"
            for key, value in written.items()
            if isinstance(value, str) and value in self._rescaled
        }
        for key, quantity, wanted in self._parameters(law):
            base = time if wanted in TIMES else (law.unit or str(own.unit)) * own.has_unit
            with located(key):
                factor, shift, unit = self._conversion(quantity, wanted, base)
                if (factor, shift) == (1, 0):
                    continue
                if isinstance(value := written[key], str):
                    changed[key] = f"({value}) * {factor!r}" + f" + {shift!r}" * bool(shift)
                elif isinstance(value, Representation) and not shift:
                    changed[key] = in_unit(value, factor, unit)
                else:
                    raise InputError(f"is on another scale of temperature; give it in {unit}")
        return changed

    def _parameter_formula(self, law: Representation) -> Representation:
        if (formula := formula_of(law)) is None or not self._any:
            return law
        assert isinstance(law, Parametric)
        return law.with_function(self._formula(formula, self._checked(formula, {}), of_input=True))


def _distinct(laws: Iterable[Representation]) -> list[Representation]:
    return list({id(law): law for law in laws}.values())


def _parsed(text: str) -> Formula:
    """Parse a parameter's text. Unfolding the inputs has the better message for a faulty one."""
    try:
        return Formula.parse(text)
    except InputError:
        return Formula.parse("0")


def _has_units(law: Representation) -> bool:
    if law.unit or ((formula := formula_of(law)) is not None and "[" in formula.text):
        return True
    values = law.parameters().values() if isinstance(law, Parametric) else ()
    return any("[" in x if isinstance(x, str) else getattr(x, "unit", "") for x in values)


def _named(quantity: Quantity, name: str) -> Quantity:
    term = variable(name)
    return attrs.evolve(quantity, term=term, written=term, carrier=quantity.carrier and term)


def _needed(target: Quantity) -> str:
    return f"{unit_name(target.unit) if target.unit.words else 'a pure number'} is needed"
