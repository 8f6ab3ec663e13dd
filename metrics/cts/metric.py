"""Section risk as a row of the table of metrics, with the check of its settings. Light to import."""

from collections.abc import Iterator

from ...errors import InputError, at
from ...grid.model.network import Network
from ..metric import Assess, DefaultAlarm, Metric, as_percent
from ..name_checks import check_distinct
from ..settings import Settings
from .result import Cts
from .settings import CtsSettings


def check_cts(settings: Settings, network: Network) -> None:
    """Raises `InputError`, naming the key, if the settings do not fit the case."""
    check_distinct("cts.section", (section.name for section in settings.cts.section))
    if not all(level < 100 for level in settings.cts.levels):
        raise InputError("cts.levels: a level multiplies the present load, as 0.9 does; it is not in MW")
    for section in settings.cts.section:
        with at(f"cts.section '{section.name}': branches"):
            rows = [network.names.branch.row(branch) for branch in section.branches]
            if not rows:
                raise InputError("a section needs at least one")
            for branch, row in zip(section.branches, rows, strict=True):
                if rows.count(row) > 1:
                    raise InputError(f"{branch} is listed twice")


def _default_alarms(settings: Settings) -> Iterator[DefaultAlarm]:
    yield DefaultAlarm(
        "sections/*/loading",
        "overloaded section",
        lambda name, section, labels: f"Section {name} is at {as_percent(section.loading)} of its limit",
        above=1,
        deadband=0.02,
    )
    yield DefaultAlarm(
        "sections/*/max_loading",
        "section overloaded after a contingency",
        lambda name, section, labels: (
            f"Losing {labels.outage_in_full(section.worst_event)} would load section {name} to {as_percent(section.max_loading)}"
        ),
        above=1,
        deadband=0.03,
        priority="warning",
    )


def _missing_sections(settings: Settings, cts: Cts) -> list[str]:
    return [f"sections/{each.name}" for each in settings.cts.section if each.name not in cts.sections]


def _load_assess() -> Assess[Cts]:
    from .assess import assess_cts

    return assess_cts


CTS = Metric(
    name="cts",
    settings=CtsSettings,
    result=Cts,
    headlines=(
        "risk",
        "sections/*/flow_mw",
        "sections/*/loading",
        "sections/*/max_loading",
        "sections/*/risk",
        "sections/*/unsolved",
    ),
    load_assess=_load_assess,
    check=check_cts,
    default_alarms=_default_alarms,
    missing_paths=_missing_sections,
)
