"""The 39-bus case with every kind of continuous control, and a check of a solution against the bare equations."""

from dataclasses import replace

import numpy as np
from gridtop.cases.readers.read_case import read_case
from gridtop.grid.controls.declared import Declaration, with_devices
from gridtop.grid.model.controls import SHUNT
from gridtop.grid.model.network import (
    FROM_END_OPEN,
    OWN_BUS,
    PQ,
    REFERENCE,
    Converters,
    DcLines,
    make_network,
)
from gridtop.grid.model.tables import make_table


def table(kind, **columns):
    return make_table(kind, **{name: np.array(values) for name, values in columns.items()})


def controlled_grid():
    """Bus numbers are rows plus one.

    Units 30 and 37 share bus 2; 33 and 34 share bus 19, where 33 soon meets its limit; 35 holds bus 22, and the
    reference 31 bus 6. Unit 36 is an SVC as far as its limits go. Every other load is ZIP, a converter holds bus 4
    and a continuous shunt bus 8, the DC line emulates AC, and branch 26-28 is open at bus 26.
    """
    case = read_case("case39")
    gens, buses, branches, names = case.gens, case.buses, case.branches, case.names
    remote, v_set, share = np.full(10, OWN_BUS), gens.v_set.copy(), np.ones(10)
    for unit, bus, part in (30, 2, 3), (37, 2, 1), (33, 19, 1), (34, 19, 1), (35, 22, 1), (31, 6, 1):
        row = names.gen.row(str(unit))
        remote[row], v_set[row], share[row] = bus - 1, round(buses.vm[bus - 1], 3), part
    q_min, q_max = gens.q_min_mvar.clip(None, -50), gens.q_max_mvar.copy()
    q_max[names.gen.row("33")], q_max[names.gen.row("34")], q_max[names.gen.row("36")] = 140, 300, 110
    cost = gens.cost.copy()
    cost[:, 5] += np.arange(10)
    gens = replace(
        gens, remote_bus=remote, v_set=v_set, q_share=share, q_min_mvar=q_min, q_max_mvar=q_max, cost=cost,
        susceptance_limits=gens.bus == 35, p_max_mw=gens.p_mw + np.linspace(160, 340, 10),
    )  # fmt: skip
    zip_load = np.arange(39) % 2 == 0
    buses = replace(
        buses, load_current_share=zip_load * (0.4 + 0.1j), load_impedance_share=zip_load * (0.2 + 0.7j),
        load_vm=buses.vm, vm_max=buses.vm_max + 0.05,
    )  # fmt: skip
    half_open = np.arange(46) == names.branch.row("26-28")
    branches = replace(
        branches, on=~half_open, open_end=FROM_END_OPEN * half_open, emergency_mva=0 * branches.r
    )
    line = table(
        DcLines, from_bus=[15], to_bus=[3], p_mw=[40.0], fixed_loss_mw=[1.0], loss_share=[0.02], from_mvar=[-5.0],
        to_mvar=[0.0], on=[True], droop_mw_per_degree=[30.0], p_min_mw=[-200.0], p_max_mw=[200.0],
    )  # fmt: skip
    converter = table(Converters, dcline=[0], bus=[3], v_set=[1.006], q_min_mvar=[-60.0], q_max_mvar=[60.0])
    network = make_network(100.0, buses, branches, gens, line, converters=converter)
    return with_devices(network, {(SHUNT, 7): Declaration((1.0, 1.0), (-50.0, 80.0), steps=0)})


def assert_obeys_its_equipment(flow, result):
    """`result` is `assess_powerflow`'s. Only its voltages and outputs are read; the laws are written out here."""
    network = flow.network
    buses, branches, gens, dc = network.buses, network.branches, network.gens, network.dclines
    v = np.nan_to_num([bus.vm * np.exp(1j * np.radians(bus.va)) for bus in result.buses.values()])
    vm, live = np.abs(v), v != 0
    ratio = vm / buses.load_vm
    current, impedance = buses.load_current_share, buses.load_impedance_share
    p, q = (1 + part(current) * (ratio - 1) + part(impedance) * (ratio**2 - 1) for part in (np.real, np.imag))
    surplus = (
        -(buses.load_mw * p + 1j * buses.load_mvar * q) - (buses.shunt_mw - 1j * buses.shunt_mvar) * vm**2
    )
    for k in np.flatnonzero(branches.on | (branches.open_end > 0)):
        f, t, series = branches.from_bus[k], branches.to_bus[k], 1 / complex(branches.r[k], branches.x[k])
        turns, half = (
            branches.tap[k] * np.exp(1j * np.radians(branches.shift_degrees[k])),
            0.5j * branches.b[k],
        )
        inner = v[f] / turns if branches.on[k] else v[t] * series / (series + half)
        surplus[f] -= 100 * inner * np.conj((inner - v[t]) * series + inner * half)
        surplus[t] -= 100 * v[t] * np.conj((v[t] - inner) * series + v[t] * half)
    (f,), (t,) = dc.from_bus, dc.to_bus
    if live[f] and live[t]:
        lead = np.degrees(np.angle(v[f] / v[t])) * (flow.island[f] == flow.island[t])
        sent = np.clip(dc.p_mw[0] + dc.droop_mw_per_degree[0] * lead, dc.p_min_mw[0], dc.p_max_mw[0])
        surplus[f] -= sent - 1j * dc.from_mvar[0]
        surplus[t] += sent - dc.fixed_loss_mw[0] - dc.loss_share[0] * abs(sent)
    # Each regulator as (bus, regulated bus, set-point, Mvar, Qmin, Qmax, share).
    converter, shunt = result.controls["converter.4.q"], result.controls["shunt.8.q"]
    regulators = [(3, 3, 1.006, converter.position, -60, 60, 1)] * bool(live[f] and live[t])
    regulators += [(7, 7, 1.0, *(mvar * vm[7] ** 2 for mvar in (shunt.position, -50, 80)), 1)] * bool(live[7])
    for g, unit in enumerate(result.gens.values()):
        bus, remote = gens.bus[g], gens.remote_bus[g]
        surplus[bus] += unit.p
        if unit.status and buses.kind[bus] != PQ:
            held = remote if remote != OWN_BUS and flow.island[remote] == flow.island[bus] else bus
            scale = (
                np.inf if buses.kind[bus] == REFERENCE else vm[bus] ** 2 if gens.susceptance_limits[g] else 1
            )
            limits = gens.q_min_mvar[g] * scale, gens.q_max_mvar[g] * scale
            regulators.append((bus, held, gens.v_set[g], unit.q, *limits, gens.q_share[g]))
    for bus, held, v_set, mvar, q_min, q_max, share in regulators:
        surplus[bus] += 1j * mvar
        assert q_min - 1e-5 <= mvar <= q_max + 1e-5
        assert vm[held] > v_set - 1e-7 or mvar > q_max - 1e-5, f"bus {bus + 1} could give more"
        assert vm[held] < v_set + 1e-7 or mvar < q_min + 1e-5, f"bus {bus + 1} could take more"
        for _, other_held, _, other_mvar, other_min, _, other_share in regulators:
            if other_held == held and mvar / share < other_mvar / other_share - 1e-5:
                assert mvar > q_max - 1e-5 or other_mvar < other_min + 1e-5, (
                    f"bus {bus + 1} gives less than its share"
                )
    assert np.abs(surplus[live]).max() < 1e-5
