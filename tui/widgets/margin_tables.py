"""The parts of tables that the transfer and boundary screens share."""

from collections.abc import Callable, Mapping
from typing import NamedTuple

from ...grid.model.keys import split_key
from ...metrics.limit import Limit
from ..plots.inline import bar
from ..tones import Tone
from ..view import View
from .table import Column, Table, label_column


class SensitivityRow(NamedTuple):
    mw: float  # for one unit of the key
    strength: float  # as a share of the largest among keys with the same unit


def key_unit(key: str) -> str:
    return split_key(key).meaning.unit


def sensitivity_table(view: Callable[[], View]) -> Table:
    """For the rows of `strongest`."""
    keys = label_column("key", lambda key: view().labels.key(key))
    return Table("What moves it", (keys, *_SENSITIVITY_COLUMNS), empty="nothing moves it")


_SENSITIVITY_COLUMNS = (
    Column("MW", "mw", lambda value: f"{value:+z.3f}" if abs(value) < 100 else f"{value:+.0f}", 7),
    Column("", lambda key, _: f"per {key_unit(key) or 'unit'}", width=6),
    Column("", "strength", bar, 10, drop_order=1),
)


def strongest(sensitivities: Mapping[str, float]) -> dict[str, SensitivityRow]:
    """Those that would not print as 0, the strongest first."""
    ranked = sorted(
        ((key, mw) for key, mw in sensitivities.items() if abs(mw) >= 5e-4), key=lambda pair: -abs(pair[1])
    )
    most: dict[str, float] = {}
    return {
        key: SensitivityRow(mw, abs(mw) / most.setdefault(key_unit(key).replace("Mvar", "MW"), abs(mw)))
        for key, mw in ranked
    }


def limit_tone(limit: Limit, otherwise: Tone) -> Tone:
    return Tone.FAILED if limit.kind in ("unsolved", "stalled") else otherwise
