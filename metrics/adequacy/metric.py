"""Adequacy as a row of the table of metrics, with the check of its settings. Light to import."""

from collections.abc import Iterator

from ...errors import InputError, at
from ...grid.model.network import Network
from ..labels import Labels
from ..metric import Assess, AssessAndVerify, DefaultAlarm, Metric
from ..settings import Settings
from .result import Adequacy, Standing
from .settings import AdequacySettings

_MOST_LOLP = 0.1
_MOST_LOLP_AN_HOUR = 1e-3  # of lead time: a little more than the chance that one given unit fails


def check_adequacy(settings: Settings, network: Network) -> None:
    """Raises `InputError`, naming the key, if the settings do not fit the case."""
    seen: set[int] = set()
    for unit in settings.unit:
        with at(f"unit {unit.gen}"):
            row = network.names.gen.row(str(unit.gen))
            if row in seen:
                raise InputError(f"generator {network.names.gen.labels[row]} has two records")
            seen.add(row)
            if unit.outage_rate + unit.derated_rate > 1:
                raise InputError("outage_rate and derated_rate add up to more than 1")
            if unit.derated_rate and not unit.derated_mw:
                raise InputError("derated_rate needs derated_mw, the MW that the derating takes away")


def _default_alarms(settings: Settings) -> Iterator[DefaultAlarm]:
    adequacy, most_lolp = settings.adequacy, _MOST_LOLP
    if adequacy.basis == "power_flow" and adequacy.hours_ahead:
        most_lolp = min(_MOST_LOLP_AN_HOUR * adequacy.hours_ahead, _MOST_LOLP)
    when = f" within {adequacy.hours_ahead:g} h" if adequacy.hours_ahead else ""
    yield DefaultAlarm(
        "composite/lolp",
        "high loss-of-load probability",
        lambda _, risk, labels: (
            f"The probability of losing load{when} is {100 * risk.lolp:.3g} %"
            + ("" if settings.unit else ", at typical outage rates")
        ),
        above=most_lolp,
        deadband=most_lolp / 5,
        priority="warning",
    )
    if adequacy.basis == "power_flow":  # load that is cut off has the power flow's alarm
        yield DefaultAlarm(
            "standing/overload_mw",
            "overload that redispatch cannot clear",
            _must_shed,
            above=0.1,
            deadband=0.09,
            priority="warning",
        )


def _must_shed(_: str, standing: Standing, labels: Labels) -> str:
    worst = next((f", chiefly for {labels.branch(key)}" for key in standing.branches), "")
    return f"{standing.overload_mw:.1f} MW must be shed whatever the dispatch{worst}"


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
        "standing/load_mw",
    ),
    load_assess=_load_assess,
    check=check_adequacy,
    default_alarms=_default_alarms,
    load_verify=_load_verify,
)
