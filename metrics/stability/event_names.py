"""The names of the events that screening chooses. Light to import."""

from ..labels import Labels

_FAULT_ON = "Fault on "


def screened_name(branch_key: str) -> str:
    return _FAULT_ON + branch_key


def event_label(name: str, labels: Labels) -> str:
    """An event of the study goes by the name that the study gives it."""
    if labels.settings.stability.event or not name.startswith(_FAULT_ON):
        return name
    return _FAULT_ON + labels.branch(name.removeprefix(_FAULT_ON))
