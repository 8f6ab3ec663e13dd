"""A draft whose buses RAW records can look up."""

from collections import Counter

from ..draft import Draft, DraftBus, DraftGen
from .fields import RawRecord
from .sections import RawFile


class Assembly(Draft):
    def __init__(self, raw: RawFile) -> None:
        super().__init__(raw.base_mva)
        self._numbered: dict[int, DraftBus] = {}
        for record in raw.records("bus"):
            bus = _bus(record)
            if self._numbered.setdefault(bus.number, bus) is not bus:
                raise record.error(f"an earlier bus is numbered {bus.number} too")
        self.buses += self._numbered.values()
        self.solved = len({bus.va_degrees for bus in self.buses}) > 1
        self._spare_step = 10 ** max(6, len(str(max(self._numbered, default=0))))
        self._spares: Counter[int] = Counter()

    def bus(self, record: RawRecord, field: str = "I") -> DraftBus:
        """The bus that a field names. A minus sign only marks the metered end."""
        number = abs(record.whole(field, None))
        if number not in self._numbered:
            raise record.error(f"{field} is bus {number}, which is not in the bus data")
        return self._numbered[number]

    def hold_own_bus(self, gen: DraftGen, bus: DraftBus, label: str) -> None:
        """Stand in for the control of a remote bus with the local voltage that achieved it."""
        if self.solved:
            gen.v_set = bus.vm
        if gen.on:
            at = "its stored voltage" if self.solved else "the remote set-point"
            self.notes.add(f"units that regulate a remote bus hold their own at {at}", label)

    def spare_number(self, beside: DraftBus) -> int:
        """1000205, then 2000205, beside bus 205: the same in the next snapshot, whatever changes elsewhere."""
        self._spares[beside.number] += 1
        return self._spares[beside.number] * self._spare_step + beside.number


def _bus(record: RawRecord) -> DraftBus:
    vm = record.number("VM", 1.0)
    return DraftBus(
        number=record.whole("I", None),
        name=record.text("NAME"),
        base_kv=record.number("BASKV"),
        kind=record.code("IDE", range(1, 5)),
        area=str(record.whole("AREA", 1)),
        vm=vm if vm > 1e-6 else 1.0,
        va_degrees=record.number("VA"),
        vm_min=record.number("NVLO", 0.9),
        vm_max=record.number("NVHI", 1.1),
        shunt_mw=record.number("GL"),
        shunt_mvar=record.number("BL"),
    )
