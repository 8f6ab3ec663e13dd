"""Loads, with their dependence on voltage."""

import math
from xml.etree.ElementTree import Element

from ....decode.display import quoted
from ....errors import InputError
from .buses import IidmDraft
from .tables import IidmTables, Row, given_or, is_connected, name_of, xml_tag

_AS_SCHEDULED = 1e-4  # a stored power is taken for the scheduled one within this share of it


def add_loads(tables: IidmTables, case: IidmDraft) -> None:
    models = dict(tables.xml_with_tag("zipModel") + tables.xml_with_tag("exponentialModel"))
    for row in filter(is_connected, tables.rows("loads")):
        if math.isnan(row["p0"] + row["q0"]):
            raise InputError(
                f"load {quoted(name_of(row))} has no p0 or q0: the file holds equipment without a state, "
                "and a power flow needs its steady-state hypothesis too"
            )
        if row["id"] in models:
            _add_voltage_dependent(case, row, models[row["id"]])
        else:
            case.bus_of(row).add_load(complex(row["p0"], row["q0"]))
    for row in tables.rows("buses"):
        # What a state estimator could not put down to any equipment.
        unexplained = complex(given_or(row["fictitious_p0"], 0.0), given_or(row["fictitious_q0"], 0.0))
        case.bus_by_id[row["id"]].add_load(unexplained)


def _add_voltage_dependent(case: IidmDraft, row: Row, model: Element) -> None:
    bus = case.bus_of(row)
    # PowSyBl solves with constant power unless told otherwise, and such a solution must come back as stored.
    solved_as_constant = all(
        math.isclose(row[power], row[f"{power}0"], rel_tol=_AS_SCHEDULED) for power in "pq"
    )
    parts = []
    for power in "pq":
        if xml_tag(model) == "zipModel":
            shares = [given_or(model.get(f"c{order}{power}"), 0.0) for order in range(3)]
        else:
            exponent = given_or(model.get(f"n{power}"), 0.0)
            shares = _zip_shares_for_exponent(exponent, bus.vm)
            if exponent not in (0, 1, 2):
                case.notes.add("exponential loads are ZIP loads, fitted at the stored voltage", name_of(row))
        drawn = sum(share * bus.vm**order for order, share in enumerate(shares)) if solved_as_constant else 1
        parts.append([row[f"{power}0"] * share / drawn for share in shares])
    bus.add_load(*map(complex, *parts))


def _zip_shares_for_exponent(n: float, vm: float) -> list[float]:
    """The coefficients of 1, V and V squared that have the value, slope and curvature of V**n at `vm`."""
    at_one_pu = [(n - 1) * (n - 2) / 2, n * (2 - n), n * (n - 1) / 2]
    return [share * vm ** (n - order) for order, share in enumerate(at_one_pu)]
