"""Classical machines from a PSS/E dynamics file."""

from collections import Counter
from collections.abc import Callable, Iterator
from pathlib import Path

from ...decode.display import printable
from ...decode.text import read_text
from ...errors import Incomplete, InputError, at
from ...grid.model.network import Network
from ...metrics.stability.settings import Machine
from .notes import Notes
from .psse.fields import RawRecord, layout, split_fields, unquoted

_ROUND_ROTOR = layout("BUS MODEL ID T'do T''do T'qo T''qo H D Xd Xq X'd X'q X''d Xl S1 S12")
_SALIENT_POLE = layout("BUS MODEL ID T'do T''do T''qo H D Xd Xq X'd X''d Xl S1 S12")
_MODELS = {
    "GENCLS": layout("BUS MODEL ID H D"),
    "GENROU": _ROUND_ROTOR,
    "GENROE": _ROUND_ROTOR,
    "GENSAL": _SALIENT_POLE,
    "GENSAE": _SALIENT_POLE,
}
_INFINITE_H_S = 1e6  # a GENCLS with no inertia is an infinite bus


def read_dyr(path: Path, network: Network, warn: Callable[[str], None]) -> tuple[Machine, ...]:
    """The machines, on the MVA bases that the case gives its units. `warn` hears of what is skipped."""
    text = read_text(path)
    machines: dict[int, Machine] = {}
    skipped: Counter[str] = Counter()
    notes = Notes()
    with at(path):
        for model, record in _records(text):
            if model not in _MODELS:
                skipped[model[:16]] += 1
                continue
            unit = f"{record.whole('BUS', None)}:{record.text('ID', '1')}"
            if unit not in network.names.gen:
                notes.add(f"{path.name}: skipped the machines of units that the case lacks", unit)
            elif (row := network.names.gen.row(unit)) in machines:
                raise record.error(f"generator {unit} already has a machine")
            else:
                machines[row] = _machine(model, record, network, row)
                if not record.number("H"):
                    notes.add(f"{path.name}: machines with no inertia are taken as infinite buses", unit)
        if not machines:
            raise InputError(f"no record of {', '.join(_MODELS)} is for a generator of the case")
    if skipped:  # each is named, as one may be a generator model whose unit is now left without data
        models = ", ".join(f"{model} ({count})" for model, count in sorted(skipped.items())[:100])
        warn(printable(f"{path.name}: skipped the models that gridtop does not use: {models}"))
    for warning in notes.warnings():
        warn(warning)
    return tuple(machines.values())


def _records(text: str) -> Iterator[tuple[str, RawRecord]]:
    """A record runs over any number of lines, up to a slash."""
    fields: list[str] = []
    first = 0
    for number, line in enumerate(text.split("\n"), 1):
        if line.lstrip().startswith("@!"):
            continue
        with at(f"line {number}"):
            more, ended = split_fields(line)
        if fields and len(more) > 1 and _model(more) in _MODELS:
            raise InputError(f"line {first}: this record has no closing slash")
        first = first if fields else number
        fields += more
        if ended and fields:
            if len(fields) < 2:
                raise InputError(f"line {first}: a record needs a bus and a model")
            yield _model(fields), RawRecord(first, fields, _MODELS.get(_model(fields), {}))
            fields = []
    if fields:
        raise Incomplete(f"line {first}: the file is cut short: this record has no closing slash")


def _model(fields: list[str]) -> str:
    return unquoted(fields[1]).upper()


def _machine(model: str, record: RawRecord, network: Network, row: int) -> Machine:
    if len(record.fields) != len(_MODELS[model]):
        raise record.error(f"{model} takes {len(_MODELS[model]) - 3} values, not {len(record.fields) - 3}")
    gens, key = network.gens, network.names.gen.keys[row]
    if model == "GENCLS":
        h = record.positive("H", None) if record.number("H") else _INFINITE_H_S
        reactance = float(gens.source_x[row])
        if reactance <= 0:
            raise record.error(
                f"GENCLS takes its reactance from the ZX of a RAW case, and generator {key} has none"
            )
    else:
        h, reactance = record.positive("H", None), record.positive("X'd", None)
    if record.number("D") < 0:
        raise record.error("D should not be negative")
    mva = float(gens.base_mva[row]) if gens.base_mva[row] > 0 else network.base_mva
    return Machine(gen=key, mva=mva, h=h, xd_prime=reactance, damping=record.number("D"))
