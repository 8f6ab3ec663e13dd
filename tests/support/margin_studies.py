"""Operating points for the tests of the transfer margin and the boundary."""

from dataclasses import replace
from functools import cache

import msgspec
from gridtop.cases.readers.read_case import read_case
from gridtop.grid.model.changes import Change, apply_changes
from gridtop.metrics.point import OperatingPoint
from gridtop.metrics.settings import Settings

case = cache(read_case)


def point_of(network, changes=None, learned=None, **tables):
    """`tables` are those of a study file."""
    network = case(network) if isinstance(network, str) else network
    network = apply_changes(network, [Change(*item) for item in (changes or {}).items()])
    return OperatingPoint(network, msgspec.convert(tables, Settings), learned=learned or {})


def transfer_point(network, transfer, changes=None, uncertainty=(), learned=None, **tables):
    """With one transfer, named T."""
    trm = {"transfer": [{"name": "T", **transfer}], "uncertainty": uncertainty}
    return point_of(network, changes, learned, trm=trm, **tables)


def with_columns(network, table, **columns):
    return replace(network, **{table: replace(getattr(network, table), **columns)})


def matpower_text(buses, gens, branches):
    """Rows of (number, type, MW, Mvar), (bus, MW, Qmax, Qmin, V, Pmax) and (from, to, x, rating)."""
    tables = {
        "bus": [f"{n} {kind} {p} {q} 0 0 1 1 0 138 1 1.1 0.9" for n, kind, p, q in buses],
        "gen": [f"{bus} {p} 0 {most} {least} {v} 100 1 {p_max} 0" for bus, p, most, least, v, p_max in gens],
        "branch": [f"{f} {t} 0 {x} 0 {rating} 0 0 0 0 1 -360 360" for f, t, x, rating in branches],
    }
    matrices = "".join(f"mpc.{name} = [\n" + ";\n".join(rows) + "\n];\n" for name, rows in tables.items())
    return f"function mpc = small\nmpc.version = '2';\nmpc.baseMVA = 100;\n{matrices}"


def small_grid(folder, buses, gens, branches):
    (folder / "small.m").write_text(matpower_text(buses, gens, branches))
    return read_case(folder / "small.m")
