"""One assessment: the object that `assess --json` prints and a history keeps."""

from collections.abc import Iterable
from datetime import datetime

from ..errors import InputError, suggestion
from ..metrics import NAMES
from ..metrics.adequacy.result import Adequacy
from ..metrics.contingencies.result import Contingencies
from ..metrics.cts.result import Cts
from ..metrics.olb.result import Olb
from ..metrics.powerflow.result import PowerFlowResult
from ..metrics.records import Failed, Record, Skipped
from ..metrics.stability.result import Stability
from ..metrics.trm.result import Trm
from .advice.result import Advice

FORMAT = 1


class Assessment(Record, frozen=True, omit_defaults=True):
    """A result that was not asked for is None, and absent from the JSON.

    Each row of `metrics.METRICS` has a field here, written out so that a type checker can see it.
    """

    format: int
    study: str
    time: datetime | None
    warnings: tuple[str, ...]
    held: tuple[str, ...] = ()  # keys whose value in this snapshot was empty or bad
    powerflow: PowerFlowResult | Skipped | Failed | None = None
    contingencies: Contingencies | Skipped | Failed | None = None
    trm: Trm | Skipped | Failed | None = None
    olb: Olb | Skipped | Failed | None = None
    cts: Cts | Skipped | Failed | None = None
    stability: Stability | Skipped | Failed | None = None
    adequacy: Adequacy | Skipped | Failed | None = None
    advice: Advice | Skipped | Failed | None = None


def chosen(only: Iterable[str] | str | None) -> tuple[str, ...]:
    """The results that `only` names, as a list or with commas, in the order in which they are computed."""
    if only is None:
        return NAMES
    wanted = [name.strip().casefold() for name in (only.split(",") if isinstance(only, str) else only)]
    for name in wanted:
        if name not in NAMES:
            advice = suggestion(name, NAMES) or f"; choose from {', '.join(NAMES)}"
            raise InputError(f"there is no result '{name}'{advice}")
    return tuple(name for name in NAMES if name in wanted)
