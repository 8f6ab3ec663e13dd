"""Every sensitivity of the transfer capability and of the boundary, against finite differences."""

from dataclasses import replace

import numpy as np
import pytest
from controlled_grid import controlled_grid
from gridtop.grid.continuation.limit_sensitivity import loading_sensitivities
from gridtop.grid.model.changes import Change
from gridtop.grid.model.key_families import CONTINUOUS
from gridtop.grid.model.keys import Key, expand, parse_key
from gridtop.grid.model.network import DcLines, make_network
from gridtop.grid.model.tables import make_table
from gridtop.metrics import assess_olb
from gridtop.metrics.limit import limit_reached
from gridtop.metrics.olb.margin import intact_rise, outage_margins, worst_margin_sensitivities
from gridtop.metrics.trm.capability import capability_sensitivities, total_transfer_capability
from gridtop.monitor.paths import select
from margin_studies import case, point_of, transfer_point, with_columns

STEPS = {
    "p": 0.02,
    "q": 0.02,
    "pmax": 0.02,
    "rating": 0.02,
    "emergency_rating": 0.02,
    "load": 0.02,
    "v": 2e-5,
    "x": 2e-6,
    "tap": 1e-5,
    "shift": 1e-3,
    "scale": 1e-5,
}


def grid():
    """The 39-bus case with room in its units, differing costs, a shunt, a phase shifter and a lossy DC line."""
    network = case("case39")
    cost = network.gens.cost.copy()
    cost[:, 5] += np.arange(10)
    gens = replace(network.gens, p_max_mw=network.gens.p_mw + np.linspace(60, 240, 10), cost=cost)
    shunt = 1.0 * (network.buses.number == 31) + (network.buses.number == 4)
    buses = replace(
        network.buses, shunt_mw=5 * shunt, shunt_mvar=20 * shunt, vm_max=network.buses.vm_max + 0.01
    )
    weights = np.random.default_rng(0).uniform(0.6, 1.0, (46, 2, 3))  # these count under the basis "case"
    branches = replace(
        network.branches,
        shift_degrees=2.0 * (np.arange(46) == 6),
        emergency_mva=0 * network.branches.r,
        rating_weights=weights,
        emergency_weights=weights,
    )
    columns = {"from_bus": 2, "to_bus": 14, "p_mw": 40.0, "fixed_loss_mw": 1.0, "loss_share": 0.02}
    columns |= {"from_mvar": -5.0, "to_mvar": -5.0, "on": True}
    line = make_table(DcLines, **{name: np.array([value]) for name, value in columns.items()})
    return make_network(100.0, buses, branches, gens, line)


GRID = grid()
UNLIMITED = {"q_limits": False}
SHARED = {"balance": "capacity"}
ROOMY = {"gen.*.pmax": 5000}


def agrees_with_differences(point, quantity, sensitivities, except_for=()):
    """For the two strongest keys of each family and one at random, and for the keys that move many loads."""
    names, random = point.network.names, np.random.default_rng(0)
    keys = [parse_key(text, names) for text in ("system.scale", "system.load", "area.1.load")]
    for kind, name in CONTINUOUS:
        every, strength = expand(Key(kind, "*", name), names), np.abs(sensitivities[kind, name])
        rows = {*np.argsort(-strength)[:2], random.integers(len(every))}
        # A load of 0 has no power factor, and is not among the buses that rise.
        keys += [every[row] for row in rows if kind != "load" or point.network.buses.load_mw[row]]
    for key in (key for key in keys if str(key) not in except_for):
        step = STEPS[key.quantity]
        up, down = (quantity(point.changed([Change(str(key), step, way)])) for way in ("+=", "-="))
        assert sensitivities.to(key) * step == pytest.approx((up - down) / 2, rel=2e-3, abs=2e-6), str(key)
    return True


@pytest.mark.parametrize(
    ("kind", "source", "sink", "limits", "powerflow", "changes"),
    [
        ("thermal", "bus.30", "bus.8", ["thermal"], {}, {}),
        ("thermal", "area.3", "area.2", ["thermal"], SHARED | {"rating_basis": "mw"}, ROOMY),
        ("thermal", "bus.32", "bus.4", ["thermal"], UNLIMITED | {"rating_basis": "current"}, {}),
        ("thermal", "bus.31", "bus.8", ["thermal"], SHARED | {"rating_basis": "current"}, {"branch.*.rating": 5000, "branch.6-31.rating": 900}),
        ("thermal", "area.3", "area.2", ["thermal"], SHARED | {"rating_basis": "case"}, ROOMY),
        ("thermal", "bus.32", "bus.4", ["thermal"], UNLIMITED | {"rating_basis": "case"}, {}),
        ("voltage", {"area.3": 0.7, "bus.30": 0.3}, {"area.1": 0.6, "bus.15": 0.4}, ["voltage"], SHARED, ROOMY),
        ("overvoltage", "bus.28", "bus.38", ["overvoltage"], UNLIMITED, {"shunt.26.q": 50}),
        ("collapse", "area.3", "area.1", ["collapse"], UNLIMITED, ROOMY),
        ("collapse", "bus.30", "bus.8", ["collapse"], SHARED, {}),
        ("generation", "area.1", "bus.16", ["collapse"], {}, {}),
        ("generation", "area.2", "area.1", ["collapse"], SHARED, {"load.4.p": 560}),
    ],
)  # fmt: skip
def test_a_transfers_sensitivities_are_its_derivatives(kind, source, sink, limits, powerflow, changes):
    transfer = {"source": source, "sink": sink, "limits": limits, "cutoff": 0.003}
    point = transfer_point(GRID, transfer, changes, powerflow=powerflow)
    binding = total_transfer_capability(point, "T").binding
    assert (binding.limit.kind, binding.mw > 0) == (kind, True)
    assert agrees_with_differences(
        point,
        lambda near: total_transfer_capability(near, "T").binding.mw,
        capability_sensitivities(point, "T"),
    )


def test_they_hold_under_the_binding_contingency():
    transfer = {"source": "area.3", "sink": "area.1", "contingencies": ["branch.4-14", "branch.1-2"]}
    point = transfer_point(GRID, transfer, {"branch.*.rating": 1100}, powerflow=SHARED)
    assert total_transfer_capability(point, "T").binding.limit.contingency
    assert agrees_with_differences(
        point,
        lambda near: total_transfer_capability(near, "T").binding.mw,
        capability_sensitivities(point, "T"),
    )


@pytest.mark.parametrize("balance", ["slack", "capacity", "auto"])
def test_they_hold_where_the_loss_of_a_source_unit_binds_among_all_contingencies(balance):
    lost = [{"name": "Unit", "trips": ["gen.32"], "rate_per_year": 1, "repair_hours": 1}]
    transfer = {
        "source": "area.1",
        "sink": "area.2",
        "limits": ["voltage"],
        "cutoff": 0.003,
        "contingencies": "all",
    }
    network = with_columns(GRID, "buses", vm_min=np.where(GRID.buses.number == 4, 0.965, 0.5))
    point = transfer_point(
        network,
        transfer,
        {"gen.*.pmax": 1500},
        component=lost,
        powerflow={"balance": balance, "q_limits": False},
    )
    binding = total_transfer_capability(point, "T").binding
    assert binding.mw > 0 and binding.contingency == "Unit"
    assert agrees_with_differences(
        point,
        lambda near: total_transfer_capability(near, "T").binding.mw,
        capability_sensitivities(point, "T"),
    )


@pytest.mark.parametrize(
    ("limit", "olb", "powerflow", "changes"),
    [
        ("collapse at", {}, UNLIMITED, {}),
        ("Q limit", {}, {}, {}),
        ("collapse at", {"policy": "slack", "direction": "equal", "buses": [4, 8, 15]}, UNLIMITED | SHARED, {}),
        ("collapse at", {"policy": "headroom", "reactive": "fixed"}, SHARED, ROOMY),
        ("collapse at", {"policy": "economic", "buses": [4, 7, 8]}, SHARED, {}),
        ("thermal", {"policy": "economic", "limits": ["thermal"]}, {}, {}),
        ("thermal", {"limits": ["thermal"], "buses": [4, 8]}, SHARED, {}),
        ("low voltage", {"policy": "headroom", "limits": ["voltage"]}, SHARED, ROOMY),
        ("the running units", {"policy": "headroom"}, UNLIMITED, {}),
        ("the running units", {"policy": "economic", "direction": "equal", "buses": [4, 16, 26]}, UNLIMITED | SHARED, {}),
        ("capacity of gen 31", {"policy": "slack", "limits": ["generation"]}, {}, {}),
        ("capacity of gen 31", {"policy": "slack", "limits": ["generation"]}, SHARED, {}),
        ("the running units", {"limits": ["generation"]}, UNLIMITED, {}),
        ("the running units", {"limits": ["generation"], "buses": [4, 16, 26]}, UNLIMITED | SHARED, {}),
        ("thermal", {"limits": ["thermal", "generation"]}, {}, {"gen.32.pmax": 660, "branch.16-19.rating": 530}),
        ("thermal", {"limits": ["thermal", "generation"], "buses": [4, 8]}, SHARED, {"gen.32.pmax": 655}),
        ("low voltage", {"limits": ["voltage", "generation"], "direction": "equal"}, SHARED, {}),
        ("collapse at", {"limits": ["generation"], "buses": [4, 7, 8]}, SHARED, {"gen.30.p": -20}),
    ],
)  # fmt: skip
def test_the_margins_sensitivities_are_its_derivatives(limit, olb, powerflow, changes):
    point = point_of(GRID, changes, olb=olb, powerflow=powerflow)
    rise = intact_rise(point)
    assert limit in str(limit_reached(rise.cpf)) and rise.margin_mw > 0
    assert agrees_with_differences(point, lambda near: intact_rise(near).margin_mw, rise.margin_sensitivities)


def test_the_worst_contingencys_are_too():
    olb = {"policy": "headroom", "contingencies": ["gen.30", "branch.16-19"]}
    point = point_of(GRID, olb=olb, powerflow=SHARED)
    assert agrees_with_differences(
        point, lambda near: outage_margins(near).worst.margin_mw, worst_margin_sensitivities(point)
    )


@pytest.mark.parametrize(
    "olb",
    [
        {"sigma_percent": 40},
        {"policy": "headroom", "limits": ["thermal"], "direction": "equal", "sigma_mw": 300},
        {"policy": "slack", "limits": ["voltage"], "reactive": "fixed", "sigma_percent": 30},
        {"policy": "slack", "limits": ["generation"], "sigma_percent": 5},
    ],
)
def test_every_table_of_the_boundarys_result_holds_derivatives(olb):
    point = point_of(GRID, olb={"buses": [4, 8, 15], **olb})
    result = assess_olb(point)
    for key in ("load.4.p", "load.8.q", "load.16.p", "gen.32.p"):
        up, down = (assess_olb(point.changed([Change(key, 0.05, way)])) for way in ("+=", "-="))
        for path in ("margin_mw", "cmap_mw", "lmap_mw", "outage_probability", "eoc", "map_mw/4", "map_mw/15"):
            (_, above), (_, below) = *select(up, path), *select(down, path)
            table = dict(select(result.sensitivities, path))[path]
            near = 2e-3 * max(map(abs, table.values()))
            assert table[key] == pytest.approx((above - below) / 0.1, abs=near), (path, key)


@pytest.mark.parametrize("basis", ["case", "mva", "mw", "current"])
@pytest.mark.parametrize("branch", ["4-14", "6-31", "2-30"])
def test_a_branchs_loading_has_them_too(branch, basis):
    point = point_of(GRID, powerflow=SHARED | {"rating_basis": basis})
    row = GRID.names.branch.row(branch)
    assert agrees_with_differences(
        point, lambda near: 1000 * near.flow.loading[row], loading_sensitivities(point.flow, row).times(1000)
    )


@pytest.mark.parametrize("branch", ["4-14", "6-31", "2-30", "16-19"])
def test_so_has_its_loading_on_the_emergency_rating(branch):
    point = point_of(GRID, powerflow=SHARED | {"rating_basis": "case"})
    row = GRID.names.branch.row(branch)
    slopes = loading_sensitivities(point.flow, row, emergency=True).times(1000)
    assert slopes["branch", "emergency_rating"][row] < 0
    assert agrees_with_differences(point, lambda near: 1000 * near.flow.emergency_loading[row], slopes)


CONTROLLED = controlled_grid()


@pytest.mark.parametrize("balance", ["slack", "capacity"])
@pytest.mark.parametrize("limits", [["collapse"], ["thermal"], ["voltage"]])
def test_the_margins_sensitivities_allow_for_the_continuous_controls(limits, balance):
    powerflow = {"balance": balance, "controls": ["shunts"]}
    point = point_of(CONTROLLED, ROOMY, olb={"limits": limits}, powerflow=powerflow)
    rise = intact_rise(point)
    assert 0 < rise.margin_mw < np.inf
    # Setting a DC line or a shunt would end its control, which is no small change.
    held = ["dcline.16-4.p", "shunt.8.q"]
    assert agrees_with_differences(
        point, lambda near: intact_rise(near).margin_mw, rise.margin_sensitivities, held
    )


@pytest.mark.parametrize("branch", ["2-30", "19-33", "16-17", "6-31"])
def test_so_do_those_of_a_loading(branch):
    point = point_of(
        CONTROLLED, {"system.scale": 1.05}, powerflow={"controls": ["shunts"], "rating_basis": "current"}
    )
    row = CONTROLLED.names.branch.row(branch)
    found = loading_sensitivities(point.flow, row)
    assert agrees_with_differences(
        point, lambda near: near.flow.loading[row], found, ["dcline.16-4.p", "shunt.8.q"]
    )


def with_two_reference_units():
    gens = GRID.gens
    rows = np.append(np.arange(len(gens)), 1)
    columns = {name: np.array(column)[rows] for name, column in vars(gens).items()}
    for name, parts in (("p_mw", [0.7, 0.3]), ("p_max_mw", [0.68, 0.32])):
        columns[name][[1, -1]] *= parts
    columns |= {name: tuple(columns[name].tolist()) for name in ("id", "name")}
    return make_network(100.0, GRID.buses, GRID.branches, replace(gens, **columns), GRID.dclines)


@pytest.mark.parametrize("load_mw", [540, 470, 700], ids=["rises", "falls", "at its limit"])
@pytest.mark.parametrize("outages", [[], ["gen.31:2"], ["branch.4-14"]])
def test_they_follow_the_reference_under_the_balance_rule_auto(load_mw, outages):
    transfer = {"source": "bus.30", "sink": "bus.8", "contingencies": outages, "limits": ["collapse"]}
    point = transfer_point(
        with_two_reference_units(), transfer, {"load.4.p": load_mw}, powerflow={"balance": "auto"}
    )
    binding = total_transfer_capability(point, "T").binding
    assert binding.mw > 0 and [binding.limit.contingency] == (outages or [None])
    assert agrees_with_differences(
        point,
        lambda near: total_transfer_capability(near, "T").binding.mw,
        capability_sensitivities(point, "T"),
    )


@pytest.mark.parametrize("load_mw", [540, 700])
def test_the_boundarys_do_too(load_mw):
    point = point_of(GRID, {"load.4.p": load_mw}, powerflow={"balance": "auto"}, olb={"policy": "headroom"})
    assert agrees_with_differences(
        point, lambda near: intact_rise(near).margin_mw, intact_rise(point).margin_sensitivities
    )
