"""One action of a contingency in a `.con` file."""

from ...errors import InputError
from ...grid.model.outage_list import ListedOutage
from .elements import CaseElements
from .statements import Statement

_SWITCHING_OFF = ("OPEN", "TRIP", "DISCONNECT", "REMOVE")
# What PSS/E can do in a contingency and an outage here cannot.
_OTHER_VERBS = ("CLOSE", "ADD", "SET", "CHANGE", "ALTER", "MODIFY", "INCREASE", "RAISE", "DECREASE", "REDUCE", "MOVE", "BLOCK")  # fmt: skip
_OTHER_EQUIPMENT = ("LOAD", "SHUNT", "SWSHUNT")


def outage_of(statement: Statement, elements: CaseElements) -> ListedOutage:
    """What the action takes out, with no name."""
    if not statement.next_is(*_OTHER_VERBS):
        statement.expect(*_SWITCHING_OFF)
    if statement.next_is(*_OTHER_VERBS, *_OTHER_EQUIPMENT) or "DISPATCH" in statement.keywords:
        raise InputError(f"{statement} cannot be applied: an outage only takes out branches, units and buses")
    kind = statement.expect("BRANCH", "LINE", "TRANSFORMER", "THREEWINDING", "UNIT", "MACHINE", "BUS")
    if kind == "BUS":
        bus = statement.word()
        statement.finish()
        return ListedOutage("", buses=(elements.bus(bus),))
    if kind in ("UNIT", "MACHINE"):
        return ListedOutage("", gens=(elements.listed_unit(statement),))
    branch = elements.listed_branch(statement)
    if kind == "THREEWINDING":  # only the winding at the first bus
        if len(branch.ends) != 3:
            raise InputError(f"what {statement} names is not a three-winding transformer")
        return ListedOutage("", tuple(elements.sending_rows(branch)))
    return ListedOutage("", branch.rows)
