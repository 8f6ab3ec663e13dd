"""The contingencies and limits of the user's lists, in the results."""

import gridtop
import pytest
from dashboard import ONE_SNAPSHOT, recorded
from gridtop.cases.readers.psse.raw import network_from_raw
from gridtop.metrics.outage_names import changes_for
from gridtop.monitor.history.reader import History
from list_files import CASE, CON, MON, SUB, study_with
from places import public_data

TOWER = ["branch.1-2:1.status=0", "branch.1-2:B.status=0"]


def test_a_listed_contingency_gives_the_power_flow_with_its_elements_out(tmp_path):
    study = gridtop.load_study(
        study_with(tmp_path, "[powerflow]\nbalance = 'slack'", list=CON, subsystems=SUB)
    )
    event = gridtop.assess(study, only="contingencies").contingencies.events["TOWER 1"]
    flow = gridtop.assess(study, TOWER, only="powerflow").powerflow
    assert event.vm_min == pytest.approx(flow.vm_min, abs=1e-6)
    assert event.max_loading == pytest.approx(flow.max_loading * 150 / 180, abs=1e-6)
    assert changes_for("TOWER 1", study.settings, study.network) == TOWER
    assert study.labels_for(None).trips("TOWER 1") == "NORTH, A/1-KÖLN:1, NORTH, A/1-KÖLN:B"


def test_one_winding_opens_alone_where_the_list_says_so(tmp_path):
    text = "CONTINGENCY W\nOPEN THREEWINDING AT BUS 4 TO BUS 2 TO BUS 5\nEND"
    study = gridtop.load_study(study_with(tmp_path, list=text))
    assert gridtop.assess(study, only="contingencies").contingencies.events["W"].status == "ok"
    assert changes_for("W", study.settings, study.network) == ["branch.4-1000002.status=0"]


def test_a_list_replaces_the_default_outages_unless_they_are_asked_for(tmp_path):
    text = "CONTINGENCY BIG\nREMOVE UNIT 1 FROM BUS 2\nEND"
    for keys, names in [("", ["BIG"]), ('kinds = ["gen"]', ["BIG", "gen.1", "gen.2:G2"])]:
        point = gridtop.operating_point(gridtop.load_study(study_with(tmp_path, keys, list=text)))
        assert [component.name for component in point.components] == names


def test_only_failure_data_that_the_list_lacks_is_assumed(tmp_path):
    point = gridtop.operating_point(gridtop.load_study(study_with(tmp_path, list=CON, subsystems=SUB)))
    tower, plant = point.components[:2]
    assert (tower.rate_per_year, tower.repair_hours, tower.assumed, plant.assumed) == (0.1, 8, False, True)


def test_the_risk_of_an_outage_that_has_a_record_is_counted_once(tmp_path):
    records = "".join(
        f'[[component]]\nname = "{name}"\ntrips = ["{trip}"]\nrate_per_year = 3\nrepair_hours = 1\n'
        for name, trip in [("G", "gen.1"), ("L", "branch.1-3")]
    )
    text = "CONTINGENCY MINE\nOPEN LINE FROM BUS 1 TO BUS 3\nEND\nSINGLE UNIT IN BUS 1"
    point = gridtop.operating_point(gridtop.load_study(study_with(tmp_path, records, list=text)))
    assert {each.name: each.rate_per_year for each in point.components} == {"G": 3, "L": 3, "MINE": 0}


def test_a_transfer_may_list_a_contingency_by_its_name(tmp_path):
    transfer = '[[trm.transfer]]\nname = "T"\nsource = "bus.1"\nsink = "bus.3"\ncontingencies = ["tower 1"]\n'
    record = '[[component]]\nname = "Tower 1"\ntrips = ["branch.1-2:1", "branch.1-2:B"]\nrate_per_year = 1\nrepair_hours = 1'
    listed, by_record = (
        gridtop.assess(gridtop.load_study(study_with(tmp_path, keys, **lists)), only="trm").trm.transfers["T"]
        for keys, lists in [(transfer, {"list": CON, "subsystems": SUB}), (transfer + record, {})]
    )
    assert listed.capability_mw == pytest.approx(by_record.capability_mw)
    assert 0 < listed.capability_mw < listed.intact_mw


def test_an_interface_carries_the_flow_of_its_members_and_has_the_lists_risk(tmp_path):
    monitor = MON.replace("RATING 120", "RATING 40")
    study = gridtop.load_study(study_with(tmp_path, list=CON, monitor=monitor, subsystems=SUB))
    result = gridtop.assess(study, only=["powerflow", "cts"])
    branches = result.powerflow.branches
    assert result.cts.sections["EXPORT"].flow_mw == pytest.approx(
        branches["3-6"].p_from + branches["1-7"].p_from
    )
    assert result.cts.assumed


def test_the_result_says_what_the_lists_leave_unchecked(tmp_path):
    text = CON.replace("UNIT G2", "UNIT G3")
    study = gridtop.load_study(study_with(tmp_path, "monitor_areas = [1]", list=text, subsystems=SUB))
    caveats = " ".join(gridtop.assess(study, TOWER, only="contingencies").contingencies.caveats)
    assert "are monitored" in caveats and "cannot be run" in caveats and "out of service already" in caveats


def test_the_lists_follow_each_case_of_a_feed(tmp_path):
    study = gridtop.load_study(study_with(tmp_path, list=CON, monitor=MON, subsystems=SUB))
    network = study.network_for(network_from_raw(CASE.replace("1, 2, 'B'", "1, 3, 'B'")))
    names = [outage.name for outage in network.outage_list.outages]
    assert "branch.1-3:B" in names and "TOWER 1" not in names
    assert any(
        each.startswith("a.con: line 5: contingency 'TOWER 1' is left out: branch 2-1 has no circuit 'B'")
        for each in network.warnings
    )


def test_a_history_opens_without_the_files_of_its_lists(tmp_path):
    path = study_with(tmp_path, list="INCLUDE b.con", monitor=MON, subsystems=SUB)
    (tmp_path / "b.con").write_text(CON)
    expected = gridtop.load_study(path).network
    history = recorded(tmp_path, path, ONE_SNAPSHOT, only="powerflow")
    for name in ("a.con", "b.con", "a.mon", "a.sub"):
        (tmp_path / name).unlink()
    with History(history) as opened:
        network = opened.study().network
    assert network.outage_list == expected.outage_list and network.outage_list.outages
    assert (network.branches.monitored == expected.branches.monitored).all()


@pytest.mark.parametrize(
    ("case", "lists", "listed", "in_service"),
    [
        ("con/go500/case.raw", {"list": "con/go500/case.con"}, 377, 377),
        ("con/go-c2/case.raw", {"list": "con/go-c2/case.con"}, 6, 3),  # its three units are off
        (
            "psse/IEEE_118_Bus.RAW",
            {
                "list": "con/psse35-written/WOA.con",
                "monitor": "con/psse35-written/WOA.mon",
                "subsystems": "con/psse35-written/WOA.sub",
            },
            186,
            186,
        ),
    ],
)
def test_public_lists_are_read_whole(tmp_path, case, lists, listed, in_service):
    keys = "".join(f"{key} = '{public_data(name)}'\n" for key, name in lists.items())
    (tmp_path / "study.toml").write_text(f"format = 2\ncase = '{public_data(case)}'\n[contingencies]\n{keys}")
    study = gridtop.load_study(tmp_path / "study.toml")
    assert study.network.warnings == study.case.warnings
    assert len(study.network.outage_list.outages) == listed
    assert len(gridtop.operating_point(study).components) == in_service
