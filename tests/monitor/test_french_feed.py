"""A folder with RTE's January and November cases is a feed, though their busbars are switched differently."""

from datetime import UTC, datetime

import gridtop
import numpy as np
import pytest
from engines import InlinePool
from gridtop.monitor.assess import operating_point
from gridtop.monitor.engine.loop import Engine, Plan
from gridtop.monitor.explain.explain import explain
from gridtop.monitor.history.reader import History
from msgspec.structs import replace
from places import public_data

FILES = "france/rte_20210111T1800Z.xiidm.gz", "france/rte_20211129T1800Z.xiidm.gz"
TIMES = datetime(2021, 1, 11, 18, tzinfo=UTC), datetime(2021, 11, 29, 18, tzinfo=UTC)


@pytest.fixture(scope="module")
def history(tmp_path_factory):
    """Of the default study, but with no outage in its transfers and no pairs in its sections, which take long."""
    folder = tmp_path_factory.mktemp("france")
    for path in map(public_data, FILES):
        (folder / path.name).symlink_to(path)
    study = gridtop.load_study(public_data(FILES[0]))
    settings = study.settings
    transfers = tuple(replace(transfer, contingencies=()) for transfer in settings.trm.transfer)
    settings = replace(
        settings, trm=replace(settings.trm, transfer=transfers), cts=replace(settings.cts, order=1)
    )
    path, study = tmp_path_factory.mktemp("history") / "history.db", type(study)(settings, study.case)
    Engine(Plan(study, str(folder), path, "backfill", ("powerflow", "trm", "cts")), InlinePool()).run()
    with History(path) as opened:
        yield opened


def test_each_file_is_a_snapshot_at_the_time_in_its_name_with_its_own_labels(history):
    assert history.span()[:3] == (2, *TIMES) and not history.problems()
    january, november = (history.moment(time).assessment.powerflow for time in TIMES)
    assert january.branches[january.worst_branch].label == "M.PONL65PONTE"
    assert november.branches[november.worst_branch].label == "FESSEL61VOGEL"
    for time, flow in zip(TIMES, (january, november), strict=True):
        assert (
            tuple(unit.label for unit in flow.gens.values())
            == history.moment(time).snapshot.network.gens.name
        )


def test_the_default_sections_and_transfers_last_through_both(history):
    settings, november = history.study().settings, history.moment(TIMES[1])
    assert not [warning for warning in november.assessment.warnings if "goes without" in warning]
    paths = [
        *(f"cts/sections/{section.name}/flow_mw" for section in settings.cts.section),
        *(f"trm/transfers/{transfer.name}/capability_mw" for transfer in settings.trm.transfer),
    ]
    assert len(paths) == 5
    for path in paths:
        times, values = zip(*history.samples(path), strict=True)
        assert times == TIMES and min(values) > 0
    assert np.isnan(history.trend(paths[0], *TIMES, 8).low).tolist() == [False, *[True] * 6, False]
    by_label = {branch.label: branch for branch in november.assessment.powerflow.branches.values()}
    for section in settings.cts.section:
        sent_mw = (
            by_label[each[1:]].p_to if each[0] == "-" else by_label[each].p_from for each in section.branches
        )
        assert november.assessment.cts.sections[section.name].flow_mw == pytest.approx(sum(sent_mw), rel=1e-4)


def test_what_changed_lists_the_units_that_really_started_or_stopped(history):
    moments = [history.moment(time) for time in TIMES]
    january, november = (
        dict(zip(moment.snapshot.network.gens.name, moment.snapshot.network.gens.on, strict=True))
        for moment in moments
    )
    switched = {name for name in january | november if january.get(name, False) != november.get(name, False)}
    found = explain(*(operating_point(moment.study, snapshot=moment.snapshot) for moment in moments))
    listed = {key for key, move in found.moves.items() if move.switching and key.startswith("gen.")}
    assert listed == {f"gen.{name}.status" for name in switched}
    assert "changed bus" in found.note and any(account.parts_mw for account in found.accounts.values())
