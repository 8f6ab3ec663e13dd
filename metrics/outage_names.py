"""The names that a table's `contingencies` may hold."""

from ..errors import InputError, suggestion
from ..grid.keys import elements_of
from ..grid.network import Network
from .components import TYPICAL
from .settings import Settings


def resolve_outage(text: str, settings: Settings, network: Network) -> str:
    """A component's name as results spell it. `branch.X`, `gen.X` and `bus.X` need no record."""
    for record in settings.component:
        if record.name.casefold() == text.strip().casefold():
            return record.name
    kind, _, element = text.strip().partition(".")
    if kind.casefold() not in TYPICAL:
        known = (record.name for record in settings.component)
        hint = suggestion(text, known) or "; name one, or write branch.X or gen.X"
        raise InputError(f"there is no component '{text}'{hint}")
    elements = elements_of(kind.casefold(), network.names)
    return f"{kind.casefold()}.{elements.labels[elements.row(element)]}"
