"""Edits to the text of a RAW case, so that gridtop and PowSyBl each read the same grid with their own reader."""

from dataclasses import dataclass

_SECTIONS = {
    "bus": 0,
    "load": 1,
    "generator": 3,
    "branch": 4,
    "transformer": 5,
    "correction": 9,
    "switched_shunt": 16,
}
Fields = list[str]


@dataclass
class RawText:
    """Revision 32 or 33, with two-winding transformers only and no comma in any name."""

    header: list[str]
    sections: list[list[Fields]]

    def __getitem__(self, section: str) -> list[Fields]:
        return self.sections[_SECTIONS[section]]

    def __str__(self) -> str:
        sections = (
            "".join(",".join(fields) + "\n" for fields in section) + "0\n" for section in self.sections
        )
        return "\n".join(self.header) + "\n" + "".join(sections) + "Q\n"

    def transformers(self) -> list[tuple[Fields, Fields]]:
        """The first line of each, and that of its winding 1."""
        return list(zip(self["transformer"][::4], self["transformer"][2::4], strict=True))


def parsed(text: str) -> RawText:
    lines = [line for line in text.splitlines() if not line.startswith("@!")]
    sections: list[list[Fields]] = [[]]
    for line in lines[3:]:
        if line.partition("/")[0].strip() == "0":
            sections.append([])
        else:
            sections[-1].append(line.split(","))
    raw = RawText(lines[:3], sections[:-1])
    return _from_revision_34(raw) if int(lines[0].split(",")[2]) == 34 else raw


def _from_revision_34(raw: RawText) -> RawText:
    """PowSyBl does not read 34. The fields that go are ratings, names and zeros in the WECC case."""
    _system_wide, *sections, _substations = raw.sections
    del sections[_SECTIONS["branch"] + 1]  # switching devices
    older = RawText(["0, 100.0, 33, 0, 0, 60.0", "", ""], sections)
    for load in older["load"]:
        del load[14:]
    for branch in older["branch"]:
        del branch[10:19], branch[6]
    for _, winding in older.transformers():
        del winding[-1], winding[6:15]
    return older


def switch_shunts_on(raw: RawText) -> None:
    """Each starts off, and has four steps up to its stored Mvar to come within 0.01 pu of its stored voltage."""
    stored = _stored_voltages(raw)
    for shunt in raw["switched_shunt"]:
        shunt[1], shunt[4:6] = "1", _band(stored[int(shunt[0])])
        shunt[9:] = "0", "4", str(float(shunt[9]) / 4)
    for bus in raw["bus"]:
        bus[8] = "0"  # the case is no longer solved


def switch_taps_on(raw: RawText) -> None:
    """Each transformer down to a bus that no unit regulates keeps it to 0.01 pu of its stored voltage, in 33 steps."""
    stored, kv = _stored_voltages(raw), {int(bus[0]): float(bus[2]) for bus in raw["bus"]}
    regulated = {int(gen[field]) for gen in raw["generator"] for field in (0, 7)}
    for head, winding in raw.transformers():
        low_side = min(int(head[0]), int(head[1]), key=kv.__getitem__)
        if low_side not in regulated and not int(winding[6]):
            ratio = float(winding[0])
            winding[6:13] = (
                "1",
                str(low_side),
                str(ratio + 0.1),
                str(ratio - 0.1),
                *_band(stored[low_side]),
                "33",
            )


def _stored_voltages(raw: RawText) -> dict[int, float]:
    return {int(bus[0]): float(bus[7]) for bus in raw["bus"]}


def _band(vm: float) -> tuple[str, str]:
    return f"{vm + 0.01:.5f}", f"{vm - 0.01:.5f}"
