"""Labels in histories, alarms and explanations, on two cases in which the same elements have other keys."""

import io
import json
from dataclasses import replace

import gridtop
import msgspec
import pytest
from dashboard import dashboard
from engines import InlinePool, hour
from gridtop.cases.readers.read_case import read_case
from gridtop.feeds.snapshot import Snapshot
from gridtop.monitor.assess import assess_point, operating_point
from gridtop.monitor.engine.loop import Engine, Plan
from gridtop.monitor.explain.explain import explain
from gridtop.monitor.export import write_jsonl
from gridtop.monitor.history import codec
from gridtop.monitor.history.packing import unpack
from gridtop.monitor.history.reader import History
from gridtop.monitor.point_inputs import PointInputs, point_of

TIE = "Tie [b]A/B.1=2+3"


def case_text(city=3, load_mw=90, units=("Old unit", "New unit")):
    """A ring of three buses. `city` is the number of the third, and `units` are those at the second in order."""
    output = {"Old unit": 20, "New unit": 30}
    return f"""function mpc = ring
mpc.version = '2'; mpc.baseMVA = 100;
mpc.bus = [1 3 0 0 0 0 1 1 0 230 1 1.1 0.9; 2 2 20 5 0 0 1 1 0 230 1 1.1 0.9; {city} 1 {load_mw} 30 0 0 1 1 0 230 1 1.1 0.9];
mpc.gen = [1 0 0 300 -300 1.02 100 1 900 0; {"; ".join(f"2 {output[unit]} 0 90 -90 1.01 100 1 400 0" for unit in units)}];
mpc.branch = [1 2 0.01 0.1 0 200 0 0 0 0 1; 1 {city} 0.01 0.1 0 40 0 0 0 0 1; 2 {city} 0.01 0.1 0 200 0 0 0 0 1];
mpc.bus_name = {{'Dam'; 'Mill'; 'Big City'}};
mpc.gen_name = {{'Hydro'; '{units[0]}'; '{units[1]}'}};
mpc.branch_name = {{''; '{TIE}'; ''}};
"""


@pytest.fixture(scope="module")
def recorded(tmp_path_factory):
    folder = tmp_path_factory.mktemp("renumbered")
    feed = folder / "feed"
    feed.mkdir()
    (feed / f"{hour(0):%Y%m%dT%H%MZ}.m").write_text(case_text())
    (feed / f"{hour(1):%Y%m%dT%H%MZ}.m").write_text(case_text(7, 93, ("New unit", "Old unit")))
    (feed / "values.csv").write_text(f"time,gen.Old unit.p\n{hour(0):%FT%TZ},25\n{hour(1):%FT%TZ},25\n")
    (folder / "ring.m").write_text(case_text())
    (folder / "study.toml").write_text(
        f'format = 1\ncase = "ring.m"\n[[alarm]]\nof = "powerflow/branches/{TIE}/p_from"\nabove = 10\n'
    )
    study = gridtop.load_study(folder / "study.toml")
    Engine(
        Plan(study, str(feed), folder / "history.db", "backfill", ("powerflow", "olb")), InlinePool()
    ).run()
    return folder / "history.db"


@pytest.fixture(scope="module")
def moments(recorded):
    with History(recorded) as history:
        return [history.moment(hour(count)) for count in (0, 1)]


def test_a_history_keeps_no_label_for_a_snapshot_and_gives_each_back(recorded, moments):
    assert "label" not in unpack(codec.pack_assessment(moments[1].assessment)[1])["powerflow"]["buses"]["7"]
    with History(recorded) as history:
        write_jsonl(history, hour(1), None, exported := io.BytesIO())
    for flow in (
        json.loads(exported.getvalue())["powerflow"],
        msgspec.to_builtins(moments[1].assessment.powerflow),
    ):
        assert {key: row["label"] for key, row in flow["branches"].items()} == {
            "1-2": "Dam-Mill",
            "1-7": TIE,
            "2-7": "Mill-Big City",
        }
        assert (flow["buses"]["7"]["label"], flow["gens"]["2:1"]["label"]) == ("Big City", "New unit")


def test_a_fed_value_stays_with_its_unit_when_that_has_another_key(moments):
    for moment in moments:
        outputs = {unit.label: unit.p for unit in moment.assessment.powerflow.gens.values()}
        assert (outputs["Old unit"], outputs["New unit"]) == (25, 30)


def test_a_held_value_is_named_for_the_unit_that_it_stays_with(moments):
    study, snapshot = moments[1].study, replace(moments[1].snapshot, held=("gen.2:1.p",))
    found = assess_point(study, operating_point(study, snapshot=snapshot), snapshot, "powerflow")
    assert found.held == ("gen.2:2.p",) and "held at the last good value: gen.Old unit.p" in found.warnings


def test_an_alarm_names_its_branch_and_stays_one_alarm_when_the_key_changes(recorded, moments):
    first, second = ({each.id: each for each in moment.conditions} for moment in moments)
    assert first.keys() == second.keys()
    assert {each.path: each.message.partition(" is ")[0] for each in second.values()} == {
        "powerflow/branches/1-7/loading": f"Branch {TIE}",
        "powerflow/branches/1-7/p_from": f"powerflow/branches/{TIE}/p_from",
    }
    with History(recorded) as history:
        assert history.next_onset(hour(0)) is None


def test_what_changed_is_the_same_whether_or_not_the_keys_change(moments):
    first, second = (PointInputs(moment.study, moment.snapshot) for moment in moments)
    found = explain(point_of(first), point_of(second))
    same_keys = explain(
        point_of(first), point_of(PointInputs(first.study, first.snapshot, changes=("load.3.p=93",)))
    )
    assert list(found.moves) == ["load.Big City.p"] and not found.note
    assert found.accounts["load margin"].parts_mw == pytest.approx(same_keys.accounts["load margin"].parts_mw)


@pytest.mark.anyio
async def test_a_what_if_takes_a_label_and_follows_its_element_through_time(recorded):
    async with dashboard(recorded) as operator:
        await operator.press("7")
        assert TIE in operator.screen and "Mill-Big City" in operator.screen
        await operator.press("w", *"branch.tie", "tab", "s", "t", "tab", "=", "0", "enter")
        await operator.enter("w", "gen.2:1.p=7")
        unit = operator.view.labels.gen("2:1")
        assert operator.view.changes == (f"branch.{TIE}.status=0", f"gen.{unit}.p=7")
        shown = operator.view.time
        await operator.press("left" if shown == hour(1) else "right")
        flow = operator.view.assessment.powerflow
        assert operator.view.time != shown
        assert [branch.label for branch in flow.branches.values() if not branch.status] == [TIE]
        assert [each.label for each in flow.gens.values() if round(each.p) == 7] == [unit]


def test_a_transfer_goes_on_in_a_case_that_lacks_one_of_its_buses(tmp_path):
    (tmp_path / "ring.m").write_text(case_text().replace("Big City", "CITY_0"))
    transfers = {
        "Renamed": '"bus.CITY_0"',
        "Partly": '{ "bus.CITY_0" = 1, "bus.Mill" = 1 }',
        "Gone": '"bus.Mill"',
    }
    (tmp_path / "study.toml").write_text(
        'format = 1\ncase = "ring.m"\n[set]\n"branch.*.rating" = 200\n'
        + "".join(
            f'[[trm.transfer]]\nname = "{name}"\nsource = "bus.Dam"\nsink = {sink}\n'
            for name, sink in transfers.items()
        )
    )
    (tmp_path / "later.m").write_text(case_text(7).replace("Big City", "CITY_1#0").replace("Mill", "Other"))
    study = gridtop.load_study(tmp_path / "study.toml")
    point = operating_point(study, snapshot=Snapshot(hour(0), {}, network=read_case(tmp_path / "later.m")))
    found, before = (
        gridtop.metrics.assess_trm(point).transfers,
        gridtop.assess(study, only="trm").trm.transfers,
    )
    assert list(found) == ["Renamed", "Partly"]
    assert [each.capability_mw for each in found.values()] == pytest.approx(
        [before["Renamed"].capability_mw] * 2
    )
    assert "transfer Renamed uses bus CITY_1#0, as this case has no bus.CITY_0" in point.warnings
    assert any(warning.startswith("transfer Gone goes without bus.Mill") for warning in point.warnings)
