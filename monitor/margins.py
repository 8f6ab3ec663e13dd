"""The margins that have sensitivities, for advice and for explaining a change."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial

from ..grid.powerflow.sensitivity import Sensitivities
from ..metrics.limit import Limit
from ..metrics.olb.margin import margin_sensitivities, worst_margin_sensitivities
from ..metrics.olb.result import Olb
from ..metrics.point import OperatingPoint
from ..metrics.trm.capability import capability_sensitivities
from ..metrics.trm.result import Trm
from .assess import assess_metric


@dataclass(frozen=True)
class Margin:
    name: str
    home: str  # the path of its record
    mw: float
    limit: str
    sensitivities: Callable[[], Sensitivities | None]
    figures: dict[str, tuple[float, float]]  # each figure of the record, as the MW at its 0 and for its 1

    def mw_at(self, pattern: str, value: float) -> float | None:
        """The margin at which the figure that an alarm's path names has this value, if it is one of ours."""
        home, _, figure = pattern.rpartition("/")
        if figure not in self.figures or home not in (
            self.home,
            "trm/transfers/*" * self.home.startswith("trm/"),
        ):
            return None
        at_zero, for_one = self.figures[figure]
        return at_zero + for_one * value


def margins_of(point: OperatingPoint) -> Iterator[Margin]:
    olb, trm = assess_metric(point, "olb"), assess_metric(point, "trm")
    if isinstance(olb, Olb):
        figures = {
            "margin_mw": (0.0, 1.0),
            "margin_share": (0.0, olb.demand_mw),
            "margin_sigmas": (0.0, olb.sigma_mw),
        }
        yield Margin(
            "load margin", "olb", olb.margin_mw, str(olb.limit), partial(margin_sensitivities, point), figures
        )
        if worst := olb.worst:
            limit = Limit(worst.limit.kind, worst.limit.element, worst.name)
            sensitivities = partial(worst_margin_sensitivities, point)
            yield Margin(
                "margin after an outage", "olb/worst", worst.margin_mw, str(limit), sensitivities, figures
            )
    for name, transfer in trm.transfers.items() if isinstance(trm, Trm) else ():
        yield Margin(
            f"transfer {name}",
            f"trm/transfers/{name}",
            transfer.capability_mw,
            str(transfer.limit),
            partial(capability_sensitivities, point, name),
            {"capability_mw": (0.0, 1.0), "atc_mw": (transfer.trm_mw + transfer.cbm_mw, 1.0)},
        )
