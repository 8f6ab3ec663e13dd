"""Everything in a study that the metrics read."""

from msgspec.structs import asdict

from ..grid.powerflow.settings import PowerFlowSettings, PowerFlowTable
from .adequacy.settings import AdequacySettings, Unit
from .components import ComponentRecord
from .contingencies.settings import ContingencySettings
from .cts.settings import CtsSettings
from .olb.settings import OlbSettings
from .records import Positive, Setting
from .stability.settings import Machine, StabilitySettings
from .trm.settings import TrmSettings


class Parameter(Setting, frozen=True):
    """A fed value, or with `of` a key or a section's flow."""

    value: float | None = None
    of: str | None = None
    range: tuple[float, float] | None = None
    unit: str = "MW"  # of a fed value, for the screens

    def __post_init__(self) -> None:
        if (self.value is None) == (self.of is None):
            raise ValueError("give either `value` or `of`")
        if self.range and not self.range[0] < self.range[1]:
            raise ValueError("`range` must go from low to high")

    @property
    def section(self) -> str | None:
        """The name of the section whose flow this is."""
        kind, _, name = (self.of or "").partition(".")
        return name if kind.strip().casefold() == "section" else None


class Settings(Setting, frozen=True):
    """Each row of `metrics.METRICS` has a field here, written out so that a type checker can see it."""

    frequency_hz: Positive = 60.0
    component: tuple[ComponentRecord, ...] = ()
    unit: tuple[Unit, ...] = ()
    machine: tuple[Machine, ...] = ()
    parameter: dict[str, Parameter] = {}
    powerflow: PowerFlowTable = PowerFlowTable()
    contingencies: ContingencySettings = ContingencySettings()
    trm: TrmSettings = TrmSettings()
    olb: OlbSettings = OlbSettings()
    cts: CtsSettings = CtsSettings()
    stability: StabilitySettings = StabilitySettings()
    adequacy: AdequacySettings = AdequacySettings()

    @property
    def solver(self) -> PowerFlowSettings:
        return PowerFlowSettings(**asdict(self.powerflow), outage_controls=self.contingencies.controls)

    @property
    def default_kinds(self) -> tuple[str, ...]:
        """The kinds of element that get a component of their own where the study gives them none."""
        if self.contingencies.kinds is not None:
            return self.contingencies.kinds
        return () if self.component or self.contingencies.list else ("branch", "gen")
