"""What every reader's network goes through: the checks, the approximations and the stored solution."""

import numpy as np
import pytest
from case_files import M_CASE
from gridtop.cases.readers.draft import (
    Draft,
    DraftBranch,
    DraftBus,
    DraftControl,
    DraftConverter,
    DraftDcLine,
    DraftGen,
    DraftStep,
)
from gridtop.cases.readers.matrices import network_from_matrices
from gridtop.cases.readers.mismatch import StoredMismatch
from gridtop.cases.readers.read_case import read_case
from gridtop.cases.readers.validate import checked_network
from gridtop.errors import InputError
from gridtop.grid.model.controls import SHUNT, TAP, VOLTAGE
from gridtop.grid.model.network import FROM_END_OPEN, REFERENCE, TO_END_OPEN
from gridtop.grid.powerflow.settings import NoSolution, PowerFlowSettings
from gridtop.grid.powerflow.solve import solve
from pypower.api import case9, ppoption, runpf

PLAIN = PowerFlowSettings(q_limits=False)


def nine_buses():
    return {name: np.array(value, float) for name, value in case9().items()}


def by_pypower(case):
    solved, success = runpf(case | {"version": "2"}, ppoption(VERBOSE=0, OUT_ALL=0, PF_TOL=1e-11))
    assert success
    return solved


@pytest.mark.parametrize(
    ("statement", "message"),
    [
        ("mpc.bus(3, 1) = 2", r"bus 2 \(number 3 in the file\): an earlier bus is numbered 2 too"),
        ("mpc.bus(3, 1) = 2.5", "must be whole"),
        ("mpc.bus(2, 2) = 7", "bus 2 .*type 7 is not"),
        ("mpc.bus(2, 3) = NaN", "bus 2 .*load_mw is nan"),
        ("mpc.gen(2, 2) = Inf", "generator 2 .*p_mw is inf"),
        ("mpc.gen(2, 1) = 8", "generator 8 .*there is no bus 8"),
        ("mpc.gen(2, 6) = 230", "a set-point of 230 is not a voltage in pu"),
        ("mpc.gen(2, 8) = NaN", "row 2 of 'gen': the status"),
        ("mpc.branch(3, 2) = 9", "branch 2-9 .*there is no bus 9"),
        ("mpc.branch(3, 9) = -1", "branch 2-3 .*a ratio of -1"),
        ("mpc.branch(1, 6) = -5", "rating of -5 MVA"),
        ("mpc.branch = mpc.branch(:, 1:5)", "'branch' has 5 columns and needs 11"),
        ("mpc.baseMVA = 0", "base power of 0"),
        ("mpc.bus = []", "no buses"),
        ("mpc.gen = 'none'", "'gen' should hold only real numbers"),
    ],
)
def test_what_cannot_be_a_grid_is_refused_with_the_element_and_the_cause(read, statement, message):
    with pytest.raises(InputError, match=rf"three\.m: .*{message}"):
        read("three.m", f"{M_CASE}{statement};\n")


@pytest.mark.parametrize(
    ("statement", "warning"),
    [
        ("mpc.branch(1, 3:4) = 0", "no reactance were given 0.00001 pu: 1-2"),
        ("mpc.gen(2, 4:5) = [-50 50]", "Qmin was above Qmax"),
        ("mpc.gencost = [2 0 0 3 1 1 1]", "usable cost: gencost"),
        ("mpc.bus_name = {'A'; 'B'}", "one name: bus_name"),
        ("mpc.bus3p = [1 2 3]", "three-phase data is left out"),
    ],
)
def test_what_is_approximated_or_left_out_is_named_and_the_case_still_solves(read, statement, warning):
    network = read("three.m", f"{M_CASE}{statement};\n")
    assert [warning in text for text in network.warnings] == [True]
    assert solve(network, PowerFlowSettings()).energised.all()


def test_large_bus_numbers_with_gaps_are_kept_and_a_base_of_0_kv_changes_nothing():
    case = nine_buses()
    for name, columns in (("bus", [0]), ("gen", [0]), ("branch", [0, 1])):
        case[name][:, columns] = 5_000_000_000 - 7 * case[name][:, columns]
    case["bus"][:, 9] = 0
    network = network_from_matrices(case)
    assert network.names.branch.keys[0] == "4999999993-4999999972"
    assert solve(network, PLAIN).voltage == pytest.approx(solve(read_case("case9"), PLAIN).voltage)


@pytest.mark.parametrize("rating", ["0", "Inf"])
def test_a_rating_of_zero_or_infinity_is_no_limit(read, rating):
    flow = solve(read("three.m", f"{M_CASE}mpc.branch(1, 6) = {rating};\n"), PLAIN)
    assert flow.loading[0] == 0 < flow.loading[1]


def test_several_reference_buses_in_one_island_solve_as_one_does():
    case = nine_buses()
    case["bus"][:3, 1] = 3
    assert solve(network_from_matrices(case), PLAIN).gen_mw == pytest.approx(
        by_pypower(nine_buses())["gen"][:, 1]
    )


def test_a_bus_alone_with_its_unit_solves_and_a_case_of_isolated_buses_says_so(read):
    flow = solve(read("three.m", f"{M_CASE}mpc.branch([1 3], 11) = 0;\n"), PLAIN)
    assert (flow.gen_mw[1], flow.lost_load_mw) == pytest.approx((20, 0))
    with pytest.raises(NoSolution, match="every bus is isolated"):
        solve(read("three.m", f"{M_CASE}mpc.bus(:, 2) = 4;\n"), PLAIN)


def test_a_branch_from_a_bus_to_itself_draws_what_it_does_in_pypower():
    case = nine_buses()
    case["branch"] = np.vstack([case["branch"], [5, 5, 0.01, 0.1, 0.2, 0, 0, 0, 1.05, 3, 1, -360, 360]])
    network = network_from_matrices(case)
    assert np.abs(solve(network, PLAIN).voltage) == pytest.approx(by_pypower(case)["bus"][:, 7], abs=1e-8)
    assert len(network.branches) == 9 and "to itself" in network.warnings[0]


def test_names_cannot_carry_escape_sequences(read):
    assert read("three.m", M_CASE.replace("North", "\x1b[2J\x07")).buses.name[0] == "?[2J?"


def test_a_stored_solution_that_holds_gives_no_warning_even_when_rounded():
    solved = by_pypower(nine_buses())
    solved["bus"][:, 7:9] = solved["bus"][:, 7:9].round(3)
    assert network_from_matrices(solved).warnings == network_from_matrices(nine_buses()).warnings == ()


@pytest.mark.parametrize(
    ("matrix", "row", "column", "added", "cause"),
    [
        ("bus", 4, 2, 60, "60 MVA is unbalanced at bus 5"),
        ("bus", 6, 5, 40, "MVA is unbalanced at bus 7"),
        ("bus", 8, 7, -0.05, "MVA is unbalanced at bus 9"),
        ("gen", 1, 5, 0.04, "generator 2 is set to 1.040 pu and its bus stores 1.000"),
    ],
)
def test_a_stored_solution_that_is_far_off_is_a_warning_that_says_where(matrix, row, column, added, cause):
    solved = by_pypower(nine_buses())
    solved[matrix][row, column] += added
    (warning,) = network_from_matrices(solved).warnings
    assert "far from its solution" in warning and cause in warning


def two_buses(far_pu, far_degrees):
    """A unit at bus 1, and a line to bus 2, which stores this voltage."""
    buses = [DraftBus(1, kind=REFERENCE), DraftBus(2, vm=far_pu, va_degrees=far_degrees)]
    return Draft(100, buses, [DraftBranch(1, 2, 0, 0.1, True)], [DraftGen(1, True, 1.0)])


def checked(draft):
    return checked_network(draft.tables(), draft.notes)


@pytest.mark.parametrize(("ends", "open_end"), [((2, 1), TO_END_OPEN), ((1, 2), FROM_END_OPEN)])
def test_the_stored_balance_counts_the_charging_of_a_line_open_at_one_end(ends, open_end):
    draft = two_buses(1, 0)
    draft.branches.append(DraftBranch(*ends, 0, 0.5, False, b=0.8, open_end=open_end))
    near_and_far_pu = 0.4 + 1 / (1 / 0.4 - 0.5)
    assert StoredMismatch(checked(draft)).mva == pytest.approx([0, 100j * near_and_far_pu])


@pytest.mark.parametrize(("limit_mw", "sent_mw"), [(np.inf, 70), (55, 55)])
def test_the_stored_balance_counts_the_droop_of_a_dc_line(limit_mw, sent_mw):
    draft = two_buses(1, -2)
    draft.links.append(DraftDcLine(1, 2, True, 10, droop_mw_per_degree=30, p_max_mw=limit_mw))
    assert StoredMismatch(checked(draft)).mva[1].real == pytest.approx(sent_mw + 1000 * np.sin(np.radians(2)))


def test_a_stored_solution_is_judged_at_the_bus_that_a_unit_or_a_converter_regulates():
    draft = two_buses(0.9, -2)
    draft.buses[1].add_load(900 * np.sin(np.radians(2)))
    draft.links.append(DraftDcLine(1, 2, True))
    draft.gens[0].remote_bus, draft.gens[0].v_set = 2, 0.9
    assert "unbalanced at bus 2" in checked(draft).warnings[0]
    draft.converters.append(DraftConverter(draft.links[0], 2, 0.9))
    assert checked(draft).warnings == ()


def test_a_remote_bus_that_the_case_lacks_is_refused():
    draft = two_buses(1, 0)
    draft.gens[0].remote_bus = 7
    with pytest.raises(InputError, match="generator 1 .*there is no bus 7"):
        checked(draft)


@pytest.mark.parametrize("steps", [[], [DraftStep(np.nan)], [DraftStep(-1)], [DraftStep(1, x_factor=0)]])
def test_a_device_with_unusable_steps_is_held_and_the_others_keep_theirs(steps):
    draft = two_buses(1, 0)
    draft.controls.append(DraftControl(TAP, draft.branches[0], 1, VOLTAGE, 2, 0.9, 1.1, steps))
    draft.controls.append(DraftControl(SHUNT, 2, 0, VOLTAGE, 2, 0.9, np.inf, [*map(DraftStep, (5, 0, 5))]))
    network = checked(draft)
    assert network.warnings == ("automatic devices are held, as their steps cannot be right: branch 1-2",)
    assert (network.controls.kind, network.controls.element) == (SHUNT, 1)
    assert (network.control_steps.control.tolist(), network.control_steps.position.tolist()) == (
        [0, 0],
        [0, 5],
    )
