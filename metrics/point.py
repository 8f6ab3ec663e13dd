"""An operating point: what every metric takes, and where they share their solves."""

from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, TypeVar

import msgspec
import numpy as np

from ..errors import InputError, UnknownElement, suggestion
from ..grid.controls.positions import settled_values
from ..grid.diagnosis import solve_or_explain
from ..grid.model.changes import Change, apply_changes, check_value
from ..grid.model.controls import KEY_FAMILIES
from ..grid.model.keys import expand, parse_key, read_key, split_key
from ..grid.model.network import Network
from ..grid.powerflow.settings import NoSolution
from ..grid.powerflow.solution import PowerFlow
from .components import Component, components_of
from .labels import Labels
from .section_flow import SectionShift, section_flow_mw
from .settings import Settings
from .whole_trips import LiveTopology

Value = TypeVar("Value")
_AUTOMATIC = (*KEY_FAMILIES, ("dcline", "p"))  # the keys that a device may move by itself


@dataclass(frozen=True, eq=False)
class OperatingPoint:
    network: Network
    settings: Settings
    fed: Mapping[str, float] = field(default_factory=dict)  # parameters whose value differs from the study's
    learned: Mapping[str, float] = field(default_factory=dict)  # key -> sigma of its recorded changes
    warnings: list[str] = field(default_factory=list)
    _shared: dict[Any, Any] = field(default_factory=dict, init=False, repr=False)

    def warn(self, text: str) -> None:
        if text not in self.warnings:
            self.warnings.append(text)

    def shared(self, work: Callable[..., Value], *arguments: Any) -> Value:
        """`work(self, *arguments)`, done once for this point however many metrics ask."""
        key = (work, *arguments)
        if key not in self._shared:
            try:
                self._shared[key] = work(self, *arguments)
            except NoSolution as finding:
                self._shared[key] = finding.with_traceback(None)
        if isinstance(self._shared[key], NoSolution):
            raise NoSolution(*self._shared[key].args)
        return self._shared[key]

    @property
    def flow(self) -> PowerFlow:
        """The intact grid's power flow. Raises `NoSolution`, also where the only one is unstable."""
        if self.flow_even_if_unstable.unstable:
            raise NoSolution(
                "the solution that the case stores is unstable, so nothing can be worked out from it"
            )
        return self.flow_even_if_unstable

    @property
    def flow_even_if_unstable(self) -> PowerFlow:
        return self.shared(_solve)

    @cached_property
    def components(self) -> list[Component]:
        """The components in service, in the study's order."""
        return components_of(
            self.network,
            self.settings.component,
            self.settings.default_kinds,
            self.settings.unit,
            self.warn,
            self.network.outage_list.outages,
        )

    @cached_property
    def labels(self) -> Labels:
        return Labels(self.network.names, self.settings, self.network.outage_list)

    def parameter_name(self, text: str) -> str:
        """A parameter as the study spells it."""
        for name in self.settings.parameter:
            if name.casefold() == text.casefold():
                return name
        raise UnknownElement(
            f"the study has no parameter '{text}'{suggestion(text, self.settings.parameter)}"
        )

    def parameter(self, text: str) -> float:
        """A parameter's present value. A unit's output is what it produces: 0 when it is off."""
        name = self.parameter_name(text)
        parameter = self.settings.parameter[name]
        if parameter.value is not None:
            return self.fed.get(name, parameter.value)
        if parameter.section:
            return section_flow_mw(self.flow, self.settings.cts, parameter.section)
        key = parse_key(parameter.of or "", self.network.names)
        if key.family == ("gen", "p") and not self.network.gens.on[key.row]:
            return 0.0
        return read_key(self.network, key)

    def changed(
        self, changes: Iterable[Change], missing: Callable[[str], None] | None = None
    ) -> "OperatingPoint":
        """The point with these changes applied. `missing` is as for `apply_changes`."""
        changes = list(changes)
        if not changes:
            return self
        point = self.with_network(apply_changes(self._network_to_change(changes), changes, missing))
        for change in changes:
            if change.key.lstrip()[:5].casefold() == "param":
                try:
                    point = point._with_parameter(change)
                except UnknownElement as error:
                    if missing is None:
                        raise
                    missing(f"{change.key}: {error}")
        return point

    def what_if(self, changes: Iterable[Change]) -> "OperatingPoint":
        """As `changed`. Under the balance rule "auto", all units share a what-if that trips a unit or splits the grid."""
        changes = list(changes)
        point = self.changed(changes)
        if self.settings.powerflow.balance != "auto" or not changes:
            return point
        try:
            return (
                self.as_dispatched().changed(changes) if self._loses_supply_or_load(point.network) else point
            )
        except NoSolution:
            return point

    def as_dispatched(self) -> "OperatingPoint":
        """The same state, from which all units share any change by capacity. Raises `NoSolution`."""
        network, solver = self.flow.as_dispatched(self.network)
        powerflow = msgspec.structs.replace(self.settings.powerflow, balance=solver.balance)
        return replace(
            self.with_network(network), settings=msgspec.structs.replace(self.settings, powerflow=powerflow)
        )

    def _loses_supply_or_load(self, after: Network) -> bool:
        opened = np.flatnonzero(self.network.branches.on & ~after.branches.on).tolist()
        tripped = (self.network.gens.on & ~after.gens.on).any()
        return bool(tripped or (opened and LiveTopology(self.flow).is_split_by(opened)))

    def _network_to_change(self, changes: list[Change]) -> Network:
        """`+=` and its like move an automatic device from where it has settled, not from where the case has it."""
        network, relative = self.network, [change for change in changes if change.operator != "="]
        if not (relative and (len(network.controls) or network.dclines.droop_mw_per_degree.any())):
            return network
        with suppress(InputError, NoSolution):  # a wrong key is named when it is applied
            keys = (parse_key(change.key, network.names) for change in relative)
            moved = [
                str(each) for key in keys if key.family in _AUTOMATIC for each in expand(key, network.names)
            ]
            settled = settled_values(self.flow) if moved else {}
            return apply_changes(network, [Change(key, settled[key]) for key in moved if key in settled])
        return network

    def with_network(self, network: Network) -> "OperatingPoint":
        return replace(self, network=network, warnings=list(self.warnings))

    def _with_parameter(self, change: Change) -> "OperatingPoint":
        key = split_key(change.key)
        name = self.parameter_name(key.element)
        parameter = self.settings.parameter[name]
        if parameter.of and not parameter.section:
            return self.changed([change._replace(key=parameter.of)])
        try:
            value = check_value(key, change.applied_to(self.parameter(name)))
            if parameter.section:
                shift = SectionShift(self.flow, self.settings, [name])
                return self.with_network(shift.carrying(self.flow, {name: value}).flow.network)
        except NoSolution as finding:
            raise InputError(f"{change}: {finding}") from None
        return replace(self, fed={**self.fed, name: value})


def _solve(point: OperatingPoint) -> PowerFlow:
    return solve_or_explain(point.network, point.settings.solver)
