"""Checking the `[trm]` table against the case when a study is opened."""

import math

from ...errors import InputError, at
from ...grid.model.network import Network
from ..outage_names import resolve_outage
from ..settings import Settings
from .ends import parts_of
from .settings import Transfer, Uncertainty
from .uncertainty import uncertain_key


def check_trm(settings: Settings, network: Network) -> None:
    """Raises `InputError` naming the key."""
    for transfer in settings.trm.transfer:
        with at(f"trm.transfer '{transfer.name}'"):
            _check_transfer(transfer, settings, network)
    seen = set()
    for uncertainty in settings.trm.uncertainty:
        with at(f"trm.uncertainty '{uncertainty.of}'"):
            key = uncertain_key(uncertainty.of, settings, network.names)
            _check_size(uncertainty, key.meaning.is_status)
            if key[:3] in seen:
                raise InputError(f"{key} has an uncertainty already")
            seen.add(key[:3])


def _check_transfer(transfer: Transfer, settings: Settings, network: Network) -> None:
    with at("source"):
        source = parts_of(transfer.source, network)
    with at("sink"):
        sink = parts_of(transfer.sink, network)
    if len(source) == len(sink) == 1 and source[0].name == sink[0].name and not sink[0].is_area:
        raise InputError("the source and the sink are the same bus")
    with at("contingencies"):
        for name in () if transfer.contingencies == "all" else transfer.contingencies:
            resolve_outage(name, settings, network)


def _check_size(uncertainty: Uncertainty, is_status: bool) -> None:
    law = uncertainty.distribution
    sizes = [size for size in (uncertainty.percent, uncertainty.amount) if size is not None]
    if len(sizes) > 1:
        raise InputError("give `percent` or `amount`, not both")
    if is_status and (law != "binary" or sizes):
        raise InputError(
            'a status takes distribution = "binary" and the `probability` of the outage, and no size'
        )
    if (law == "binary") != (uncertainty.probability is not None):
        raise InputError('`probability` and distribution = "binary" go together')
    if not sizes and law in ("normal", "uniform"):
        raise InputError("give its size as `percent` or `amount`")
    if sizes and not (math.isfinite(sizes[0]) and (sizes[0] >= 0 or law == "binary")):
        raise InputError("its size must be a number, and only a binary one may be below 0")
