"""A small PowSyBl network to add equipment to, and the comparison of our solution of it with PowSyBl's."""

import io
import zipfile

import numpy as np
import pandas as pd
import pypowsybl as powsybl
import pytest
from gridtop.grid.powerflow.settings import PowerFlowSettings
from gridtop.grid.powerflow.solve import solve

KV = {"A": 400, "B": 400, "C": 400, "D": 400, "E": 225, "F": 63}


def at(bus, side=""):
    return {f"voltage_level{side}_id": f"V{bus}", f"bus{side}_id": bus}


def table(*rows):
    return pd.DataFrame(rows).set_index("id")


def small_grid():
    """The slack unit GA at A, a ring A-B-D-C, the load LD at D, and LE at E behind the transformer T.

    Bus F has nothing.
    """
    model = powsybl.network.create_empty()
    model.create_substations(id="S")
    for bus, kv in KV.items():
        model.create_voltage_levels(
            id=f"V{bus}", substation_id="S", topology_kind="BUS_BREAKER", nominal_v=kv
        )
        model.create_buses(id=bus, voltage_level_id=f"V{bus}")
    for (one, two), x in {"AB": 30, "AC": 40, "BD": 25, "CD": 35}.items():
        model.create_lines(id=one + two, **at(one, 1), **at(two, 2), r=2, x=x, g1=0, b1=1e-4, g2=0, b2=2e-4)
    add_transformer(model, "T")
    model.create_loads(id="LD", **at("D"), p0=300, q0=180)
    model.create_loads(id="LE", **at("E"), p0=150, q0=60)
    add_generator(model, "GA", "A", max_p=2000, limits=(-4000, 4000))
    model.create_extensions("slackTerminal", voltage_level_id="VA", element_id="GA")
    return model


def add_transformer(model, name, b=-1e-6):
    model.create_2_windings_transformers(
        id=name, **at("D", 1), **at("E", 2), rated_u1=400, rated_u2=230, r=0.5, x=20, g=1e-7, b=b
    )


def add_three_windings(model):
    """T3, from C to E and to F, where it feeds the load LF."""
    legs = {}
    for side, bus in enumerate("CEF", 1):
        legs |= at(bus, side) | {f"rated_u{side}": KV[bus], f"r{side}": 1.0, f"x{side}": 25.0 * side}
        legs |= {f"g{side}": 0.0, f"b{side}": -2e-6 * side}
    model.create_3_windings_transformers(id="T3", rated_u0=400, **legs)
    model.create_loads(id="LF", **at("F"), p0=40, q0=25)


def add_generator(model, name, bus, *, limits=(-300, 300), regulated=None, **columns):
    usual = {"min_p": 0, "max_p": 500, "target_p": 50, "target_q": 0, "target_v": 404}
    model.create_generators(id=name, **at(bus), **usual | {"voltage_regulator_on": True} | columns)
    model.create_minmax_reactive_limits(id=name, min_q=limits[0], max_q=limits[1])
    if regulated:
        model.update_generators(id=name, regulated_element_id=regulated)


def add_svc(model, **columns):
    usual = {"b_min": -2e-3, "b_max": 2e-3, "regulation_mode": "VOLTAGE", "regulating": True}
    model.create_static_var_compensators(
        id="SVC", **at("D"), **usual | {"target_v": 400, "target_q": 0} | columns
    )


def add_hvdc(model, *, ends="AD", loss_factor=1.5, r=3.0, max_p=500, target_p=80, mode=1, **stations):
    for side, bus in enumerate(ends, 1):
        usual = {"loss_factor": loss_factor, "voltage_regulator_on": False, "target_q": 15.0 * side}
        model.create_vsc_converter_stations(id=f"VSC{side}", **at(bus), **usual | stations.get(bus, {}))
    model.create_hvdc_lines(
        id="DC",
        converter_station1_id="VSC1",
        converter_station2_id="VSC2",
        r=r,
        nominal_v=320,
        max_p=max_p,
        target_p=target_p,
        converters_mode=("SIDE_1_RECTIFIER_SIDE_2_INVERTER", "SIDE_1_INVERTER_SIDE_2_RECTIFIER")[mode - 1],
    )


def xiidm_of(model):
    return model.save_to_string("XIIDM")


def edited(model, old, new):
    """The network with a change to its XML, for what pypowsybl has no call to make."""
    text = xiidm_of(model)
    assert text.count(old) == 1
    return powsybl.network.load_from_string("a.xiidm", text.replace(old, new))


def run_powsybl(model, provider=None, **parameters):
    """PowSyBl's load flow, with one slack bus and to a tight tolerance."""
    exact = {"newtonRaphsonConvEpsPerEq": "1e-10", "slackBusSelectionMode": "LARGEST_GENERATOR"}
    settings = powsybl.loadflow.Parameters(
        distributed_slack=False, provider_parameters=exact | (provider or {}), **parameters
    )
    assert powsybl.loadflow.run_ac(model, settings)[0].status.name == "CONVERGED"
    return model


def assert_solves_as_in_powsybl(read, model, *, tolerance=1e-6, q_limits=True, **parameters):
    """Our solution of the unsolved network is PowSyBl's, and PowSyBl's solved one comes back as it is stored."""
    unsolved = read("unsolved.xiidm", xiidm_of(model))
    run_powsybl(model, use_reactive_limits=q_limits, **parameters)
    solved = read("solved.xiidm", xiidm_of(model))
    assert not any("far from" in warning for warning in solved.warnings)
    stored = solved.buses.vm * np.exp(1j * np.radians(solved.buses.va_degrees))
    for network, close in ((unsolved, tolerance), (solved, 1e-6)):
        flow = solve(network, PowerFlowSettings(q_limits=q_limits))
        assert flow.lost_load_mw == 0
        assert flow.voltage[flow.energised] == pytest.approx(stored[flow.energised], abs=close)
    return unsolved


def warned(network, words):
    """What the one warning with these words names."""
    (warning,) = (warning for warning in network.warnings if words in warning)
    return warning.rpartition(": ")[2]


def zipped(members, method=zipfile.ZIP_DEFLATED):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", method) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return packed.getvalue()


def cgmes_profiles(model, version="16"):
    archive = zipfile.ZipFile(
        model.save_to_binary_buffer("CGMES", {"iidm.export.cgmes.cim-version": version})
    )
    return {name: archive.read(name) for name in archive.namelist()}
