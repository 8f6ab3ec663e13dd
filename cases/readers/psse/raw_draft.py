"""A draft whose buses RAW records can look up."""

from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager

from ....errors import InputError
from ....grid.arrays import Floats
from ....grid.model.network import PQ, PV
from ....grid.model.ratings import CURRENT, MVA, at_both_ends
from ..draft import Draft, DraftBus
from .fields import RawRecord
from .sections import RawFile

MOST_STEPS = 500  # of one device. More than this is as good as continuous, and only costs memory.


class RawDraft(Draft):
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
        self._group_ids: Counter[tuple[str, str]] = Counter()
        self.line_weights, self.transformer_weights = (
            self._rating_weights(raw.header, field) for field in ("NXFRAT", "XFRRAT")
        )
        with self.unreadable_is_left_out():
            self.frequency_hz = raw.header.number("BASFRQ")

    def _rating_weights(self, header: RawRecord, field: str) -> Floats:
        """Above 0, the field says that ratings are currents, written as MVA at 1 pu."""
        basis = MVA
        with self.unreadable_is_left_out():
            basis = CURRENT if header.number(field) > 0 else MVA
        return at_both_ends(basis)

    def bus(self, record: RawRecord, field: str = "I") -> DraftBus:
        """The bus that a field names. A minus sign only marks the metered end."""
        number = abs(record.whole(field, None))
        if number not in self._numbered:
            raise record.error(f"{field} is bus {number}, which is not in the bus data")
        return self._numbered[number]

    def regulated_bus(self, record: RawRecord, field: str, own: DraftBus, in_use: bool = True) -> DraftBus:
        """The bus that a field names if it is of type 1 or 2, and otherwise the device's own, as in PSS/E."""
        remote = self._numbered.get(abs(record.whole(field)) or own.number)
        if remote and (remote is own or remote.kind in (PQ, PV)):
            return remote
        if in_use:
            remark = (
                "devices whose remote bus is missing, isolated or a swing bus regulate their own, at buses"
            )
            self.notes.add(remark, own.number)
        return own

    @contextmanager
    def unreadable_is_left_out(self) -> Iterator[None]:
        """For data that the case can be solved without: a fault in it is a warning, not a refusal."""
        try:
            yield
        except InputError as error:
            self.notes.add("settings and idle devices that cannot be read are left out", error)

    def group_spellings(self, ends: list[DraftBus], circuit: str) -> tuple[str, str]:
        """A group of branches by the numbers of its buses, as in `1-2:&1`, and by their names if they all have one."""
        numbers = "-".join(str(bus.number) for bus in ends)
        self._group_ids[numbers, circuit] += 1
        if (uses := self._group_ids[numbers, circuit]) > 1:
            circuit += f"#{uses}"
        names = [bus.name for bus in ends]
        return f"{numbers}:{circuit}", f"{'-'.join(names)}:{circuit}" if all(names) else ""

    def spare_number(self, beside: DraftBus) -> int:
        """A number for an added bus: 1000205, then 2000205, beside bus 205. Changes elsewhere do not move it."""
        self._spares[beside.number] += 1
        return self._spares[beside.number] * self._spare_step + beside.number


def q_share(record: RawRecord) -> float:
    """RMPCT as a fraction. PSS/E allows no 0, which other writers use for the default."""
    return (record.number("RMPCT") or 100.0) / 100


def _group(record: RawRecord, field: str) -> int:
    """A zone or an owner. The case solves without it, so one that cannot be read is none."""
    try:
        return record.code(field, range(10**9))
    except InputError:
        return 0


def _bus(record: RawRecord) -> DraftBus:
    vm = record.number("VM", 1.0)
    return DraftBus(
        number=record.whole("I", None),
        name=record.text("NAME"),
        base_kv=record.number("BASKV"),
        kind=record.code("IDE", range(1, 5)),
        area=str(record.whole("AREA", 1)),
        zone=_group(record, "ZONE"),
        owner=_group(record, "OWNER"),
        vm=vm if vm > 1e-6 else 1.0,
        va_degrees=record.number("VA"),
        vm_min=record.number("NVLO", 0.9),
        vm_max=record.number("NVHI", 1.1),
        emergency_vm_min=record.number("EVLO"),
        emergency_vm_max=record.number("EVHI"),
        shunt_mw=record.number("GL"),
        shunt_mvar=record.number("BL"),
    )
