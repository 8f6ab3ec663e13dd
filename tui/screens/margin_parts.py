"""What the transfer and boundary screens have in common."""

from collections.abc import Mapping
from typing import NamedTuple

from ...cases.study import Study
from ...errors import InputError
from ...grid.keys import UNITS
from ...metrics.limit import Limit
from ..plots.strips import bar
from ..tones import Tone
from ..widgets.table import Column


class Slope(NamedTuple):
    mw: float  # for one unit of the key
    strength: float  # over the strongest of that unit


def key_unit(key: str) -> str:
    return UNITS.get(key.rpartition(".")[2], "")


SENSITIVITY_COLUMNS = (
    Column("key"),
    Column("effect", "mw", lambda value: f"{value:+z.3f} MW" if abs(value) < 100 else f"{value:+.0f} MW", 9),
    Column("per", lambda key, _: key_unit(key) or "1", width=4),
    Column("", "strength", bar, 10, spare=1),
)


def strongest(sensitivities: Mapping[str, float]) -> dict[str, Slope]:
    """Those that would not print as 0, the strongest first."""
    ranked = sorted(
        ((key, mw) for key, mw in sensitivities.items() if abs(mw) >= 5e-4), key=lambda pair: -abs(pair[1])
    )
    most: dict[str, float] = {}
    return {
        key: Slope(mw, abs(mw) / most.setdefault(key_unit(key).replace("Mvar", "MW"), abs(mw)))
        for key, mw in ranked
    }


def limit_tone(limit: Limit, otherwise: Tone) -> Tone:
    return Tone.FAILED if limit.kind in ("unsolved", "stalled") else otherwise


def trips(outage: str | None, study: Study) -> list[str]:
    """The changes that take a component out."""
    if outage is None:
        raise InputError("no branch or contingency limits this row")
    elements = next((each.trips for each in study.settings.component if each.name == outage), (outage,))
    if any(element.strip().casefold().startswith("bus.") for element in elements):
        raise InputError("a bus has no status to change: trip its branches")
    return [f"{element}.status=0" for element in elements]
