"""The rules that a study has without asking, and their words."""

from collections.abc import Callable
from typing import Any, NamedTuple

from ...cases.studies.alarm_rule import AlarmRule
from ...cases.studies.study import StudyFile


class Watch(NamedTuple):
    """A rule with its wording. `says` takes the name that the last `*` matched, and the figure's record."""

    rule: AlarmRule
    title: str
    says: Callable[[str, Any], str] | None = None


def _percent(share: float) -> str:
    return f"{100 * share:.1f} %"


def _unsolved(contingencies: Any) -> str:
    names = [name for name, event in contingencies.events.items() if event.status == "unsolved"]
    return ", ".join(names[:3]) + (f" and {len(names) - 3} more" if len(names) > 3 else "")


_DEFAULTS = (
    Watch(
        AlarmRule("powerflow/branches/*/loading", above=1, deadband=0.02),
        "overloaded branch",
        lambda name, branch: f"Branch {name} is at {_percent(branch.loading)} of its rating",
    ),
    Watch(
        AlarmRule("powerflow/buses/*/vm_excess", below=-0.005, deadband=0.004),
        "low voltage",
        lambda name, bus: (
            f"Voltage at bus {name} is low: {bus.vm:.3f} pu, limit {bus.vm - bus.vm_excess:.3f}"
        ),
    ),
    Watch(  # real cases sit at their upper limits
        AlarmRule("powerflow/buses/*/vm_excess", above=0.02, deadband=0.015, priority="warning"),
        "high voltage",
        lambda name, bus: (
            f"Voltage at bus {name} is high: {bus.vm:.3f} pu, limit {bus.vm - bus.vm_excess:.3f}"
        ),
    ),
    Watch(
        AlarmRule("powerflow/lost_load_mw", above=0.01),
        "lost load",
        lambda _, flow: f"{flow.lost_load_mw:,.1f} MW of load has no supply",
    ),
    Watch(
        AlarmRule("powerflow/beyond_capacity_mw", above=1, deadband=0.9, priority="warning"),
        "generation short",
        lambda _, flow: f"The reference bus gives {flow.beyond_capacity_mw:,.0f} MW more than its units can",
    ),
    Watch(
        AlarmRule("contingencies/max_loading", above=1, deadband=0.03, priority="warning"),
        "overload after a contingency",
        lambda _, each: (
            f"Losing {each.worst_event} would load {each.worst_branch} to {_percent(each.max_loading)}"
        ),
    ),
    Watch(
        AlarmRule("contingencies/unsolved", above=0, priority="warning"),
        "unsolved contingency",
        lambda _, each: f"The grid would have no solution after losing {_unsolved(each)}",
    ),
    Watch(
        AlarmRule("trm/transfers/*/atc_mw", below=0.5, deadband=10, priority="warning"),
        "no transfer capability",
        lambda name, each: f"Transfer {name} has {each.atc_mw:,.0f} MW available; limited by {each.limit}",
    ),
    Watch(
        AlarmRule("olb/margin_share", below=0.05, deadband=0.005, priority="warning"),
        "low load margin",
        lambda _, olb: (
            f"The load margin is low: {olb.margin_mw:,.0f} MW ({_percent(olb.margin_share)}) to {olb.limit}"
        ),
    ),
    Watch(
        AlarmRule("olb/margin_share", below=0.02, deadband=0.005),
        "very low load margin",
        lambda _, olb: f"The load margin is nearly gone: {olb.margin_mw:,.0f} MW to {olb.limit}",
    ),
    Watch(
        AlarmRule("olb/worst/margin_share", below=0.01, deadband=0.005, priority="warning"),
        "low load margin after a contingency",
        lambda _, worst: f"Losing {worst.name} would leave a load margin of {worst.margin_mw:,.0f} MW",
    ),
    Watch(
        AlarmRule("cts/sections/*/loading", above=1, deadband=0.02),
        "overloaded section",
        lambda name, section: f"Section {name} is at {_percent(section.loading)} of its limit",
    ),
    Watch(
        AlarmRule("cts/sections/*/max_loading", above=1, deadband=0.03, priority="warning"),
        "section overloaded after a contingency",
        lambda name, each: (
            f"Losing {each.worst_event} would load section {name} to {_percent(each.max_loading)}"
        ),
    ),
    Watch(
        AlarmRule("adequacy/composite/lolp", above=0.1, deadband=0.02, priority="warning"),
        "high loss-of-load probability",
        lambda _, risk: f"The probability of losing load is {_percent(risk.lolp)}",
    ),
)


def watches(settings: StudyFile) -> list[Watch]:
    """The study's own rules, and the defaults on every path that they leave alone."""
    defaults = list(_DEFAULTS)
    if (threshold := settings.stability.threshold) is not None:
        defaults.append(
            Watch(
                AlarmRule("stability/risk", above=threshold, deadband=0.05 * threshold),
                "stability risk",
                lambda _, each: (
                    f"Stability risk is {each.risk:.3g}, threshold {threshold:.3g}; most from {each.worst_event}"
                ),
            )
        )
    taken = {rule.of for rule in settings.alarm}
    own = [Watch(rule, rule.message or rule.of) for rule in settings.alarm if rule.enabled]
    return own + [watch for watch in defaults if watch.rule.of not in taken]
