import copy
import math

import msgspec
import numpy as np
import pytest
from gridtop.errors import InputError
from gridtop.grid.outages.solve import OutageSolver
from gridtop.grid.powerflow.settings import NoSolution
from gridtop.grid.powerflow.solve import solve
from gridtop.grid.threads import thread_count
from gridtop.metrics import assess_contingencies
from gridtop.metrics.components import without
from gridtop.metrics.outage_names import changes_for
from outage_studies import component, point_of, tiny_case
from pypower import api
from pypower.idx_bus import BUS_I, BUS_TYPE, PQ, PV, REF, VM
from pypower.idx_gen import GEN_BUS, GEN_STATUS, QG, QMAX, QMIN, VG
from scipy.sparse import coo_matrix
from scipy.sparse.csgraph import connected_components

QUIET = api.ppoption(VERBOSE=0, OUT_ALL=0, PF_TOL=1e-10, PF_MAX_IT=15)
RATING = 300


def pypower_with_q_limits(case):
    """`runpf` in a PV/PQ switching loop, since PYPOWER's own cannot run under numpy 2 and never switches back.

    A bus with units that is PQ in `case` is at a reactive limit. The result can be solved again.
    """
    for _ in range(30):
        case, converged = api.runpf(case, QUIET)
        if not converged:
            return case, False
        bus, gen, switched = case["bus"], case["gen"], False
        for row in np.flatnonzero(bus[:, BUS_TYPE] < REF):
            units = (gen[:, GEN_BUS] == bus[row, BUS_I]) & (gen[:, GEN_STATUS] > 0)
            if not units.any():
                continue
            q, q_min, q_max = gen[units][:, [QG, QMIN, QMAX]].sum(axis=0)
            if bus[row, BUS_TYPE] == PV:
                if not q_min - 1e-6 <= q <= q_max + 1e-6:
                    bus[row, BUS_TYPE], switched = PQ, True
                    gen[units, QG] = gen[units, QMAX if q > q_max else QMIN]
            elif abs(q - (q_min if bus[row, VM] > gen[units, VG][0] else q_max)) > 1e-6:
                bus[row, BUS_TYPE], switched = PV, True  # its voltage has crossed the set-point
        if not switched:
            return case, True
    return case, False


def pypower_with_picked_reference(case):
    """As above, where the reference bus keeps its limits too: its voltage moves until it gives no more than it can."""
    at_reference = np.isin(case["gen"][:, GEN_BUS], case["bus"][case["bus"][:, BUS_TYPE] == REF, BUS_I])
    units = at_reference & (case["gen"][:, GEN_STATUS] > 0)
    q_min, q_max = case["gen"][units][:, [QMIN, QMAX]].sum(axis=0)
    v_set, tried, limit = case["gen"][units, VG][0], [], None
    for _ in range(30):
        case, converged = pypower_with_q_limits(case)
        v, q = case["gen"][units, VG][0], case["gen"][units, QG].sum()
        limit = np.clip(q, q_min, q_max) if not tried else limit
        if not converged or (v - v_set) * (tried[0][1] - limit if tried else 0) > 0:
            break  # at Qmax its voltage must be below the set-point, and at Qmin above
        if abs(q - limit) < 1e-7:
            return case, True
        slope = (q - tried[-1][1]) / (v - tried[-1][0]) if tried else 1e4
        tried.append((v, q))
        case["gen"][units, VG] = v - np.clip((q - limit) / slope, -0.02, 0.02)
    return case, False


def pypower_outage(intact, lost, q_limits=False):
    """(status, loading, lowest and highest voltage, lost load), with each island solved by itself."""
    case = copy.deepcopy({key: intact[key] for key in ("version", "baseMVA", "bus", "gen", "branch")})
    bus, gen, branch = case["bus"], case["gen"], case["branch"]
    branch[list(lost.branches), 10] = gen[list(lost.gens), 7] = 0
    row = {number: row for row, number in enumerate(bus[:, 0])}
    ends = np.vectorize(row.get)(branch[branch[:, 10] > 0, :2]).T
    count, island = connected_components(coo_matrix((np.ones(ends.shape[1]), ends), (len(bus),) * 2), False)
    at = np.vectorize(row.get)(gen[:, 0])
    was_reference = bus[:, 1] == REF
    bus[was_reference, 1] = PV
    loading, vm = 0.0, np.full(len(bus), np.nan)
    for each in range(count):
        running = np.flatnonzero((island[at] == each) & (gen[:, 7] > 0) & (gen[:, 8] > 0))
        if not len(running):
            continue
        reference, members = at[max(running, key=lambda g: (was_reference[at[g]], gen[g, 8]))], island == each
        if members.sum() == 1:  # PYPOWER cannot solve one bus
            q_min, q_max = gen[running][:, [QMIN, QMAX]].sum(axis=0)
            within = was_reference[reference] or not q_limits or q_min <= bus[reference, 3] <= q_max
            vm[reference] = gen[running[-1], VG] if within else np.nan
            continue
        alone = copy.deepcopy(case)
        alone["bus"][reference, 1], alone["bus"][~members, 1] = REF, 4
        limited = pypower_with_q_limits if was_reference[reference] else pypower_with_picked_reference
        with np.errstate(all="ignore"):
            solved, converged = limited(alone) if q_limits else api.runpf(alone, QUIET)
        if converged:
            flows = solved["branch"][:, 13:17]
            loading = max(loading, np.hypot(flows[:, ::2], flows[:, 1::2]).max() / RATING)
            vm[members] = solved["bus"][members, 7]
        elif 2 * members.sum() > len(bus):
            return "unsolved", *[math.nan] * 4
    lost_mw = bus[np.isnan(vm), 2].clip(0).sum()
    return "islanded" if count > 1 else "ok", loading, np.nanmin(vm), np.nanmax(vm), lost_mw


def figures(event):
    return event.status, event.max_loading, event.vm_min, event.vm_max, event.lost_load_mw


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("name", ["case118", "case300"])
def test_every_branch_and_unit_outage_agrees_with_pypower(tmp_path, name):
    point = point_of(tmp_path, name, "powerflow.q_limits = false", {"branch.*.rating": RATING})
    case = getattr(api, name)()
    case["gen"] = case["gen"].astype(float)
    intact, _ = api.runpf(case, QUIET)
    result = assess_contingencies(point)
    assert result.count == len(case["branch"]) + len(case["gen"]) and result.islanded >= 9
    for lost in point.components:
        expected = pytest.approx(pypower_outage(intact, lost), abs=2e-6, nan_ok=True)
        assert figures(result.events[lost.name]) == expected, lost.name


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("name", ["case39", "case57", "case118"])
def test_every_outage_agrees_with_pypower_under_reactive_limits(tmp_path, name):
    point = point_of(tmp_path, name, changes={"branch.*.rating": RATING})
    case = getattr(api, name)()
    case["gen"] = case["gen"].astype(float)
    intact, converged = pypower_with_q_limits(case)
    events = assess_contingencies(point).events
    assert converged and len(events) == len(case["branch"]) + len(case["gen"])
    for lost in point.components:
        expected = pytest.approx(pypower_outage(intact, lost, q_limits=True), abs=2e-6, nan_ok=True)
        assert figures(events[lost.name]) == expected, lost.name
    # The limits matter to enough of these outages for the comparison to test them.
    unlimited = assess_contingencies(point_of(tmp_path, name, "powerflow.q_limits = false")).events
    assert sum(abs(events[each].vm_min - unlimited[each].vm_min) > 1e-3 for each in events) >= 5


@pytest.mark.parametrize(
    ("name", "balance", "basis"),
    [
        ("case24_ieee_rts", "capacity", "mw"),
        ("case39", "slack", "current"),
        ("case118", "slack", "mva"),
        ("case118", "capacity", "current"),
    ],
)
def test_any_outage_gives_what_a_power_flow_without_it_gives(tmp_path, name, balance, basis):
    """With reactive limits, for buses and for seeded sets of several elements."""
    text = f"contingencies.kinds = ['branch', 'gen', 'bus']\n[powerflow]\nbalance = '{balance}'\nrating_basis = '{basis}'\n"
    singles = [each.name for each in point_of(tmp_path, name, text).components]
    sets = np.random.default_rng(0).choice(singles, (150, 3)).tolist()
    text += "".join(component(f"set {index}", trips) for index, trips in enumerate(sets))
    point = point_of(tmp_path, name, text, {"branch.*.rating": RATING})
    events = assess_contingencies(point).events
    for lost in point.components:
        event = events[lost.name]
        try:
            flow = solve(without(point.network, [lost]), point.settings.solver, point.flow)
        except NoSolution:
            # At the very edge of collapse, the lanes can find a solution that Newton's method steps over.
            assert event.status == "unsolved" or (event.vm_min < 0.75 and not event.secure), lost.name
            continue
        vm, loading = np.abs(flow.voltage[flow.energised]), flow.emergency_loading
        expected = loading.max(), vm.min(), vm.max(), flow.lost_load_mw
        assert figures(event)[1:] == pytest.approx(expected, abs=1e-6), lost.name
        assert loading[point.network.names.branch.row(event.worst_branch)] == pytest.approx(loading.max())
        for branch, listed in (event.new_overloads | event.standing_overloads).items():
            assert listed == pytest.approx(loading[point.network.names.branch.row(branch)]) and listed > 1


@pytest.mark.parametrize("balance", ["slack", "capacity"])
def test_islands_units_and_reactive_limits_do_not_need_the_slow_path(tmp_path, monkeypatch, balance):
    slow, original = [], OutageSolver._solve_alone
    monkeypatch.setattr(OutageSolver, "_solve_alone", lambda *given: slow.append(original(*given)))
    assess_contingencies(point_of(tmp_path, "case118", f"powerflow.balance = '{balance}'"))
    assert len(slow) == 1  # the loss of the reference bus's unit


def test_the_result_does_not_depend_on_the_number_of_threads(tmp_path, monkeypatch):
    results = set()
    for threads in "13":
        monkeypatch.setenv("GRIDTOP_THREADS", threads)
        point = point_of(tmp_path, "case300", "contingencies.kinds = ['branch', 'gen', 'bus']")
        results.add(msgspec.json.encode(assess_contingencies(point)))
    assert len(results) == 1


@pytest.mark.parametrize("text", ["0", "two", "-1"])
def test_a_bad_thread_count_is_named(monkeypatch, text):
    monkeypatch.setenv("GRIDTOP_THREADS", text)
    with pytest.raises(InputError, match="GRIDTOP_THREADS"):
        thread_count()


def test_new_violations_are_told_from_standing_ones(tmp_path):
    branches = [(1, 2, 0.01, 40), (1, 2, 0.01, 80), (1, 2, 0.01, 0), (1, 3, 0.01, 10)]
    case = tiny_case(tmp_path, [(1, 3, 0), (2, 1, 180), (3, 1, 20)], [(1, 200, 500)], branches)
    result = assess_contingencies(point_of(tmp_path, case, "contingencies.kinds = ['branch']"))
    event = result.events["branch.1-2:3"]
    assert result.standing_overloads == pytest.approx({"1-3": 2, "1-2:1": 1.5}, abs=1e-3)
    assert event.new_overloads == pytest.approx({"1-2:2": 90 / 80}, abs=1e-3)
    assert event.standing_overloads == pytest.approx({"1-2:1": 90 / 40}, abs=1e-3)  # 1-3 is no worse
    assert (event.new_violations, event.standing_violations, event.secure) == (1, 2, False)
    assert (result.violating, result.worst_branch, result.lost_load_mw) == (2, "1-2:1", pytest.approx(20))


@pytest.mark.parametrize("balance", ["slack", "capacity"])
def test_an_outage_that_leaves_too_little_capacity_is_not_secure(tmp_path, balance):
    lines = [(1, 2, 0.01, 0)] * 2
    case = tiny_case(tmp_path, [(1, 3, 0), (2, 2, 300)], [(1, 100, 120), (2, 200, 400)], lines)
    events = assess_contingencies(point_of(tmp_path, case, f"powerflow.balance = '{balance}'")).events
    assert (events["gen.2"].beyond_capacity_mw, events["gen.2"].secure) == (pytest.approx(180), False)
    assert events["gen.1"].secure and events["branch.1-2:1"].secure


def test_a_collapse_and_a_blackout_are_unsolved_and_come_first(tmp_path):
    case = tiny_case(tmp_path, [(1, 3, 0), (2, 1, 150)], [(1, 150, 500)], [(1, 2, 0.2, 0), (1, 2, 0.4, 0)])
    result = assess_contingencies(point_of(tmp_path, case))
    deficits = [(name, round(event.deficit_mw, 2)) for name, event in result.worst(2)]
    assert deficits == [("gen.1", 150), ("branch.1-2:1", 25)]  # 125 MW is the most on x = 0.4
    assert result.unsolved == 2 and not result.events["gen.1"].secure
    assert math.isnan(result.events["gen.1"].max_loading) and "no solution after 2" in result.caveats[0]


def test_outages_in_a_second_island_and_at_the_end_of_a_dc_line(tmp_path):
    buses = [(1, 3, 0), (2, 1, 50), (3, 1, 0), (4, 2, 0), (5, 1, 40)]
    lines = [(1, 2, 0.01, 100), (2, 3, 0.01, 100), (4, 5, 0.01, 50), (4, 5, 0.01, 50)]
    dc_line = "mpc.dcline = [3 5 1 30 30 0 0 1 1 0 99 0 0 0 0 0 0];\n"
    case = tiny_case(tmp_path, buses, [(1, 80, 200), (4, 10, 25)], lines, dc_line)
    events = assess_contingencies(point_of(tmp_path, case)).events
    assert (events["branch.2-3"].status, events["branch.2-3"].beyond_capacity_mw) == (
        "islanded",
        pytest.approx(15),
    )
    assert (events["gen.4"].status, events["gen.4"].lost_load_mw) == ("islanded", pytest.approx(40))
    assert events["branch.4-5:1"].status == "ok"


def test_a_study_with_no_component_is_skipped(tmp_path):
    assert assess_contingencies(point_of(tmp_path, "case9", "contingencies.kinds = []")).status == "skipped"


def test_an_event_can_be_taken_as_a_what_if(tmp_path):
    point = point_of(tmp_path, "case9", component("A+B", ["bus.2"]))
    assert changes_for("A+B (maintenance)+branch.4-5", point.settings, point.network) == [
        "branch.4-5.status=0",
        "branch.8-2.status=0",
        "gen.2.status=0",
    ]


def test_the_deepest_voltage_violation_ranks_above_more_but_slighter_ones(tmp_path):
    buses = [(1, 3, 0), (2, 1, 100), (3, 1, 100), (4, 1, 0)]
    lines = [(1, 2, 0.05, 0), (1, 2, 0.48, 0), (1, 3, 0.05, 0), (1, 3, 0.42, 0), (3, 4, 0.01, 0)]
    case = tiny_case(tmp_path, buses, [(1, 200, 500)], lines)
    result = assess_contingencies(point_of(tmp_path, case, "contingencies.kinds = ['branch']"))
    worst = [(name, event.new_violations) for name, event in result.worst(2)]
    assert worst == [("branch.1-2:1", 1), ("branch.1-3:1", 2)]
