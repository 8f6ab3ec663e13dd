"""TRM and ATC as a row of the table of metrics, with the check of its settings. Light to import."""

import math
from collections.abc import Iterator
from functools import partial
from typing import TYPE_CHECKING

from ...errors import InputError, at
from ...grid.model.network import Network
from ..margin import FigureScale, Margin
from ..metric import Assess, AssessAndVerify, DefaultAlarm, Metric
from ..name_checks import check_distinct
from ..outage_names import resolve_outage
from ..settings import Settings
from .participants import participants_of
from .result import Trm
from .settings import Transfer, TrmSettings, Uncertainty
from .uncertainty import uncertain_key

if TYPE_CHECKING:
    from ..point import OperatingPoint


def check_trm(settings: Settings, network: Network) -> None:
    """Raises `InputError`, naming the key, if the settings do not fit the case."""
    check_distinct("trm.transfer", (transfer.name for transfer in settings.trm.transfer))
    for transfer in settings.trm.transfer:
        with at(f"trm.transfer '{transfer.name}'"):
            _check_transfer(transfer, settings, network)
    seen = set()
    for uncertainty in settings.trm.uncertainty:
        with at(f"trm.uncertainty '{uncertainty.of}'"):
            key = uncertain_key(uncertainty.of, settings, network.names)
            _check_size(uncertainty, key.meaning.is_status)
            quantity = key.kind, key.element, key.quantity
            if quantity in seen:
                raise InputError(f"{key} has an uncertainty already")
            seen.add(quantity)


def _check_transfer(transfer: Transfer, settings: Settings, network: Network) -> None:
    with at("source"):
        source = participants_of(transfer.source, network)
    with at("sink"):
        sink = participants_of(transfer.sink, network)
    if len(source) == len(sink) == 1 and source[0].name == sink[0].name and not sink[0].is_area:
        raise InputError("the source and the sink are the same bus")
    with at("contingencies"):
        for name in () if transfer.contingencies == "all" else transfer.contingencies:
            resolve_outage(name, settings, network)


def _check_size(uncertainty: Uncertainty, is_status: bool) -> None:
    distribution = uncertainty.distribution
    sizes = [size for size in (uncertainty.percent, uncertainty.amount) if size is not None]
    if len(sizes) > 1:
        raise InputError("give `percent` or `amount`, not both")
    if is_status and (distribution != "binary" or sizes):
        raise InputError(
            'a status takes distribution = "binary" and the `probability` of the outage, and no size'
        )
    if (distribution == "binary") != (uncertainty.probability is not None):
        raise InputError('`probability` and distribution = "binary" go together')
    if not sizes and distribution in ("normal", "uniform"):
        raise InputError("give its size as `percent` or `amount`")
    if sizes and not (math.isfinite(sizes[0]) and (sizes[0] >= 0 or distribution == "binary")):
        raise InputError("its size must be a number, and only a binary one may be below 0")


def _default_alarms(settings: Settings) -> Iterator[DefaultAlarm]:
    yield DefaultAlarm(
        "transfers/*/atc_mw",
        "no transfer capability",
        lambda name, transfer, labels: (
            f"Transfer {name} has {transfer.atc_mw:,.0f} MW available; limited by {transfer.cause(labels)}"
        ),
        below=0.5,
        deadband=10,
        priority="warning",
    )


def _missing_transfers(settings: Settings, trm: Trm) -> list[str]:
    return [f"transfers/{each.name}" for each in settings.trm.transfer if each.name not in trm.transfers]


def _margins(point: "OperatingPoint", trm: Trm) -> Iterator[Margin]:
    from .capability import capability_sensitivities

    for name, transfer in trm.transfers.items():
        yield Margin(
            f"transfer {name}",
            f"trm/transfers/{name}",
            transfer.capability_mw,
            transfer.limit.in_words(point.labels),
            partial(capability_sensitivities, point, name),
            {
                "capability_mw": FigureScale(),
                "atc_mw": FigureScale(offset_mw=transfer.trm_mw + transfer.cbm_mw),
            },
            wildcard_path="trm/transfers/*",
        )


def _load_verify() -> AssessAndVerify[Trm]:
    from .assess import assess_trm

    return assess_trm


def _load_assess() -> Assess[Trm]:
    from .assess import assess_trm

    return assess_trm


TRM = Metric(
    name="trm",
    settings=TrmSettings,
    result=Trm,
    headlines=("transfers/*/capability_mw", "transfers/*/trm_mw", "transfers/*/atc_mw"),
    load_assess=_load_assess,
    check=check_trm,
    default_alarms=_default_alarms,
    load_verify=_load_verify,
    missing_paths=_missing_transfers,
    margins=_margins,
)
