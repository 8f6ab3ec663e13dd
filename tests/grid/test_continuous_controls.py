"""Remote and shared control, ZIP loads, converters, SVCs and AC emulation act alike in every solver."""

import numpy as np
import pytest
from controlled_grid import assert_obeys_its_equipment, controlled_grid
from gridtop.cases.readers.read_case import read_case
from gridtop.grid.model.changes import parse_change
from gridtop.grid.outages.solve import OutageSolver
from gridtop.grid.powerflow.settings import NoSolution
from gridtop.metrics import assess_adequacy, assess_contingencies, assess_olb, assess_powerflow
from gridtop.metrics.components import without
from gridtop.metrics.olb.margin import intact_rise
from margin_studies import point_of
from places import FAULT_CASES

GRID = controlled_grid()
each_balance = pytest.mark.parametrize("balance", ["slack", "capacity"])


def point_with(balance, changes=None, network=GRID, **tables):
    return point_of(network, changes, powerflow={"balance": balance, "controls": ["shunts"]}, **tables)


@each_balance
@pytest.mark.parametrize("scale", [0.6, 0.8, 1.0, 1.1, 1.2])
def test_the_power_flow_obeys_every_device(balance, scale):
    point = point_with(balance, {"system.scale": scale})
    assert_obeys_its_equipment(point.flow, assess_powerflow(point))


def test_the_load_levels_reach_every_kind_of_limit():
    result = assess_powerflow(point_with("slack", {"system.scale": 1.2}))
    assert result.gens["33"].q_limit == result.gens["36"].q_limit == 1 and result.gens["34"].q_limit == 0
    assert result.controls["converter.4.q"].state == result.controls["shunt.8.q"].state == "end_stop"
    assert result.branches["26-28"].status == 0 and result.branches["26-28"].q_to < -70


@each_balance
@pytest.mark.parametrize("scale", [0.7, 1.0, 1.1])
def test_each_outage_gives_what_the_grid_without_it_gives(balance, scale):
    point = point_with(balance, {"system.scale": scale}, contingencies={"kinds": ["branch", "gen", "bus"]})
    events, solved = assess_contingencies(point).events, 0
    for lost in point.components:
        event, after = events[lost.name], point.with_network(without(point.network, [lost]))
        try:
            result = assess_powerflow(after)
        except NoSolution:
            assert event.status == "unsolved", lost.name
            continue
        solved += 1
        if not lost.buses:
            assert_obeys_its_equipment(after.flow, result)
        expected = result.max_loading, result.vm_min, result.vm_max, result.beyond_capacity_mw
        found = event.max_loading, event.vm_min, event.vm_max, event.beyond_capacity_mw
        assert found == pytest.approx(expected, abs=1e-5), lost.name
    assert solved > 75


def test_most_outages_of_such_a_grid_stay_in_the_lanes(monkeypatch):
    slow, original = [], OutageSolver._solve_alone
    monkeypatch.setattr(OutageSolver, "_solve_alone", lambda *given: slow.append(original(*given)))
    result = assess_contingencies(point_with("capacity"))
    assert len(slow) < result.count / 2


@each_balance
def test_the_nose_is_where_power_flows_stop_solving(balance):
    point = point_with(balance, {"gen.*.pmax": 5000})
    result = assess_olb(point)
    scale = 1 + result.margin_mw / point.network.buses.load_mw.sum()
    assert result.limit.kind == "collapse" and scale > 1.2
    arrived = intact_rise(point).cpf.arrived()
    assert np.abs(arrived.voltage - intact_rise(point).cpf.voltage).max() < 1e-3
    schedule = {f"gen.{name}.p": mw for name, mw in zip(GRID.names.gen.keys, point.flow.gen_mw, strict=True)}
    balanced = point_with(balance, {"gen.*.pmax": 5000} | schedule).network
    inside = point_with(balance, {"system.scale": scale - 1e-3}, balanced)
    assert_obeys_its_equipment(inside.flow, assess_powerflow(inside))
    with pytest.raises(NoSolution):
        assess_powerflow(point_with(balance, {"system.scale": scale + 1e-3}, balanced))


def test_a_dc_line_that_is_set_stops_emulating():
    assert "dcline.16-4.p" in assess_powerflow(point_with("slack")).controls
    point = point_with("slack", {"dcline.16-4.p": 75})
    assert point.flow.dcline_mw[0] == pytest.approx([75, 75 - 1 - 1.5])
    emulated_mw = point_with("slack").flow.dcline_mw[0, 0]
    raised = point_with("slack").changed([parse_change("dcline.16-4.p+=10")])
    assert abs(emulated_mw - 40) > 20 and raised.flow.dcline_mw[0, 0] == pytest.approx(emulated_mw + 10)


def test_adequacy_and_its_check_both_let_a_dc_line_emulate_ac():
    """The AC line alone could carry only 500 MW of the 600."""
    point = point_of(read_case(FAULT_CASES / "hvdc_ac_emulation.xiidm"))
    result = assess_adequacy(point, lambda *progress: None)
    assert result.transmission.eue_mwh == 0
    assert result.lp.eue_mwh == pytest.approx(result.generation.eue_mwh)
