"""The load margin as a row of the table of metrics, with the check of its settings. Light to import."""

from collections.abc import Iterator
from functools import partial
from typing import TYPE_CHECKING

from ...errors import InputError, at
from ...grid.model.network import Network
from ..labels import Labels
from ..limit import Limit
from ..margin import FigureScale, Margin
from ..metric import Assess, DefaultAlarm, Metric, as_percent
from ..outage_names import resolve_outage
from ..settings import Settings
from .result import Olb
from .settings import OlbSettings

if TYPE_CHECKING:
    from ..point import OperatingPoint


def check_olb(settings: Settings, network: Network) -> None:
    """Raises `InputError`, naming the key, if the settings do not fit the case."""
    olb = settings.olb
    with at("olb.buses"):
        if olb.buses == ():
            raise InputError("name at least one bus, or leave it out for every bus with load")
        rows = [network.names.bus.row(str(bus)) for bus in olb.buses or ()]
        if len(set(rows)) < len(rows):
            raise InputError(f"bus {network.names.bus.labels[max(rows, key=rows.count)]} is there twice")
    with at("olb.contingencies"):
        for name in () if olb.contingencies == "all" else olb.contingencies:
            resolve_outage(name, settings, network)
    if olb.policy == "economic" and len(network.gens) and not network.gens.cost[:, 4:].any():
        raise InputError("olb.policy: 'economic' needs the units' costs, and the case has none")


def _default_alarms(settings: Settings) -> Iterator[DefaultAlarm]:
    if settings.olb.alarms_on_collapse:
        yield DefaultAlarm(
            "margin_share", "low load margin", _low_margin, 0.01, deadband=0.005, priority="warning"
        )
        path = "collapse_margin_share"
        yield DefaultAlarm(path, "near collapse", _near_collapse, 0.05, deadband=0.005, priority="warning")
        yield DefaultAlarm(path, "very near collapse", _near_collapse, 0.02, deadband=0.005)
    else:
        yield DefaultAlarm(
            "margin_share", "low load margin", _low_margin, 0.05, deadband=0.005, priority="warning"
        )
        yield DefaultAlarm("margin_share", "very low load margin", _margin_gone, 0.02, deadband=0.005)
    yield DefaultAlarm(
        "worst/margin_share",
        "low load margin after a contingency",
        lambda _, worst, labels: (
            f"Losing {labels.outage_in_full(worst.name)} would leave a load margin of {worst.margin_mw:,.0f} MW"
        ),
        below=0.01,
        deadband=0.005,
        priority="warning",
    )


def _low_margin(_: str, olb: Olb, labels: Labels) -> str:
    if olb.outside:
        return f"There is no load margin: {olb.broken_in_words(labels)}"
    return f"The load margin is low: {olb.margin_mw:,.0f} MW ({as_percent(olb.margin_share)}) to {olb.limit.in_words(labels)}"


def _margin_gone(_: str, olb: Olb, labels: Labels) -> str:
    return f"The load margin is nearly gone: {olb.margin_mw:,.0f} MW to {olb.limit.in_words(labels)}"


def _near_collapse(_: str, olb: Olb, labels: Labels) -> str:
    limit = olb.collapse_limit.in_words(labels) if olb.collapse_limit else "collapse"
    return (
        f"Demand is {olb.collapse_margin_mw:,.0f} MW ({as_percent(olb.collapse_margin_share)}) from {limit}"
    )


def _margins(point: "OperatingPoint", olb: Olb) -> Iterator[Margin]:
    from .collapse import collapse_sensitivities
    from .margin import margin_sensitivities, worst_margin_sensitivities

    figures = {
        "margin_mw": FigureScale(),
        "margin_share": FigureScale(mw_per_unit=olb.demand_mw),
        "margin_sigmas": FigureScale(mw_per_unit=olb.sigma_mw),
    }
    sensitivities = partial(margin_sensitivities, point)
    yield Margin(
        "load margin", "olb", olb.margin_mw, olb.limit.in_words(point.labels), sensitivities, figures
    )
    if olb.collapse_limit and point.settings.olb.watches_equipment:
        yield Margin(
            "margin to collapse",
            "olb",
            olb.collapse_margin_mw,
            olb.collapse_limit.in_words(point.labels),
            partial(collapse_sensitivities, point),
            {"collapse_margin_mw": FigureScale(), "collapse_margin_share": figures["margin_share"]},
        )
    if worst := olb.worst:
        limit = Limit(worst.limit.kind, worst.limit.element, worst.name)
        sensitivities = partial(worst_margin_sensitivities, point)
        yield Margin(
            "margin after an outage",
            "olb/worst",
            worst.margin_mw,
            limit.in_words(point.labels),
            sensitivities,
            figures,
        )


def _load_assess() -> Assess[Olb]:
    from .assess import assess_olb

    return assess_olb


OLB = Metric(
    name="olb",
    settings=OlbSettings,
    result=Olb,
    headlines=(
        "margin_mw",
        "margin_share",
        "margin_sigmas",
        "collapse_margin_mw",
        "collapse_margin_share",
        "next/margin_mw",
        "next/margin_share",
        "state_level",
        "cmap_mw",
        "lmap_mw",
        "outage_probability",
        "eoc",
        "worst/margin_mw",
        "worst/margin_share",
        "weighted/outage_probability",
    ),
    load_assess=_load_assess,
    check=check_olb,
    default_alarms=_default_alarms,
    margins=_margins,
)
