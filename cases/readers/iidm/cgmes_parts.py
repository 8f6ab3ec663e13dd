"""Whether a CGMES model has all of its parts.

pypowsybl reads one that lacks a part without complaint: loads are then 0, and equipment whose node is unknown
is left out. This goes by what the files hold, since their headers often cite other versions of each other.
"""

import io
from dataclasses import dataclass, field
from typing import Any
from urllib.parse import unquote_plus
from xml.etree import ElementTree

from ....errors import InputError, at
from ..notes import Notes
from .cgmes_archive import is_boundary_name
from .tables import xml_tag

NO_BOUNDARY_SET = "no boundary set is in the archive or beside it"
_RDF = "{http://www.w3.org/1999/02/22-rdf-syntax-ns#}"
_NODE_PROPERTIES = {"Terminal.ConnectivityNode", "Terminal.TopologicalNode"}
_POWER_PROPERTIES = {"EnergyConsumer.p", "RotatingMachine.p"}
_LOADS_AND_MACHINES = {
    "EnergyConsumer",
    "ConformLoad",
    "NonConformLoad",
    "StationSupply",
    "SynchronousMachine",
    "AsynchronousMachine",
}
_MAIN_EQUIPMENT = _LOADS_AND_MACHINES | {"ACLineSegment", "PowerTransformer"}


@dataclass
class _Contents:
    """What all the profiles say together. Objects go by their identifiers."""

    names: dict[str, str] = field(default_factory=dict)  # of every object; "" where it has none
    main_equipment: list[str] = field(default_factory=list)
    with_power: set[str] = field(default_factory=set)
    nodes: dict[str, list[str]] = field(default_factory=dict)  # by terminal
    equipment: dict[str, str] = field(default_factory=dict)  # by terminal
    # By the file that defines them.
    terminals: dict[str, list[str]] = field(default_factory=dict)
    loads_and_machines: dict[str, list[str]] = field(default_factory=dict)

    def name_of(self, identifier: str) -> str:
        return self.names.get(identifier) or identifier


def check_parts(profiles: dict[str, str], notes: Notes) -> dict[str, str]:
    """Refuse a model that lacks a whole part, and name the equipment that a part leaves out.

    Returns the names of the lines, transformers, loads and machines, by identifier.
    """
    contents = _Contents()
    for file, text in profiles.items():
        with at(file):
            _scan(file, text, contents)
    _check_nodes(contents, any(map(is_boundary_name, profiles)), notes)
    for file, identifiers in contents.loads_and_machines.items():
        without_power = [identifier for identifier in identifiers if identifier not in contents.with_power]
        if len(without_power) == len(identifiers):
            raise InputError(
                f"the steady-state hypothesis (SSH) that goes with {file} is missing: "
                "it has the loads and set-points, so put it in the archive"
            )
        notes.add_all("the SSH profile gives no power for", map(contents.name_of, without_power))
    return {identifier: contents.name_of(identifier) for identifier in contents.main_equipment}


def note_left_out(equipment: dict[str, str], model: Any, notes: Notes) -> None:
    """Name what `check_parts` found and pypowsybl's network does not have."""
    imported = {
        _identifier(each) for each in (*model.get_identifiables().index, *model.get_aliases()["alias"])
    }
    notes.add_all(
        "equipment that PowSyBl could not convert is left out",
        (
            name
            for identifier, name in equipment.items()
            if imported.isdisjoint((identifier, unquote_plus(identifier)))
        ),
    )


def _check_nodes(contents: _Contents, has_boundary_set: bool, notes: Notes) -> None:
    for file, terminals in contents.terminals.items():
        without_node = [terminal for terminal in terminals if terminal not in contents.nodes]
        if len(without_node) > len(terminals) / 2:
            raise InputError(
                f"the topology (TP) that goes with {file} is missing: "
                "it says what is connected where, so put it in the archive"
            )
        notes.add_all(
            "the TP profile gives no node for",
            (contents.name_of(contents.equipment[terminal]) for terminal in without_node),
        )
    stranded = [
        contents.name_of(contents.equipment[terminal])
        for terminal, nodes in contents.nodes.items()
        if terminal in contents.equipment and not any(node in contents.names for node in nodes)
    ]
    if stranded and not has_boundary_set:
        raise InputError(f"{stranded[0][:60]} ends at a node that is in no profile, and {NO_BOUNDARY_SET}")
    notes.add_all("the boundary set is incomplete or of another version, and lacks the nodes of", stranded)


def _scan(file: str, text: str, contents: _Contents) -> None:
    try:
        for _, element in ElementTree.iterparse(io.StringIO(text)):
            if reference := element.get(f"{_RDF}ID") or element.get(f"{_RDF}about"):
                _add_object(file, _identifier(reference), element, contents)
                element.clear()
    except ElementTree.ParseError as error:
        raise InputError(f"not well-formed XML: {error}") from None


def _add_object(file: str, identifier: str, element: ElementTree.Element, contents: _Contents) -> None:
    contents.names.setdefault(identifier, "")
    if element.get(f"{_RDF}ID"):  # where it is defined, and not only described
        if xml_tag(element) in _MAIN_EQUIPMENT:
            contents.main_equipment.append(identifier)
        if xml_tag(element) in _LOADS_AND_MACHINES:
            contents.loads_and_machines.setdefault(file, []).append(identifier)
    for child in element:
        tag, target = xml_tag(child), _identifier(child.get(f"{_RDF}resource", ""))
        if tag == "IdentifiedObject.name":
            contents.names[identifier] = child.text or ""
        elif tag in _POWER_PROPERTIES:
            contents.with_power.add(identifier)
        elif tag in _NODE_PROPERTIES:
            contents.nodes.setdefault(identifier, []).append(target)
        elif tag == "Terminal.ConductingEquipment" and not is_boundary_name(file):
            contents.equipment[identifier] = target
            contents.terminals.setdefault(file, []).append(identifier)


def _identifier(reference: str) -> str:
    """`_X`, `#_X` and `urn:uuid:X` are one object."""
    return reference.rpartition("#")[2].removeprefix("urn:uuid:").removeprefix("_")
