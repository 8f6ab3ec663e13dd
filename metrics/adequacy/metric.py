"""Adequacy as a row of the table of metrics, with the check of its settings. Light to import."""

from collections.abc import Iterator

from ...errors import InputError, at
from ...grid.model.network import Network
from ..metric import Assess, AssessAndVerify, DefaultAlarm, Metric, as_percent
from ..settings import Settings
from .result import Adequacy
from .settings import AdequacySettings


def check_adequacy(settings: Settings, network: Network) -> None:
    """Raises `InputError`, naming the key, if the settings do not fit the case."""
    seen: set[int] = set()
    for unit in settings.unit:
        with at(f"unit {unit.gen}"):
            row = network.names.gen.row(str(unit.gen))
            if row in seen:
                raise InputError(f"generator {network.names.gen.keys[row]} has two records")
            seen.add(row)
            if unit.outage_rate + unit.derated_rate > 1:
                raise InputError("outage_rate and derated_rate add up to more than 1")
            if unit.derated_rate and not unit.derated_mw:
                raise InputError("derated_rate needs derated_mw, the MW that the derating takes away")


def _default_alarms(settings: Settings) -> Iterator[DefaultAlarm]:
    yield DefaultAlarm(
        "composite/lolp",
        "high loss-of-load probability",
        lambda _, risk, labels: f"The probability of losing load is {as_percent(risk.lolp)}",
        above=0.1,
        deadband=0.02,
        priority="warning",
    )


def _load_verify() -> AssessAndVerify[Adequacy]:
    from .assess import assess_adequacy

    return assess_adequacy


def _load_assess() -> Assess[Adequacy]:
    from .assess import assess_adequacy

    return assess_adequacy


ADEQUACY = Metric(
    name="adequacy",
    settings=AdequacySettings,
    result=Adequacy,
    headlines=(
        "reserve_mw",
        "generation/lolp",
        "generation/eue_mwh",
        "composite/lolp",
        "composite/eue_mwh",
        "areas/*/lolp",
        "areas/*/eue_mwh",
    ),
    load_assess=_load_assess,
    check=check_adequacy,
    default_alarms=_default_alarms,
    load_verify=_load_verify,
)
