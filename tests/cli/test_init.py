import shutil

import gridtop
import pytest
import tomli
from gridtop.cases.readers.read_case import read_case
from gridtop.cases.studies.default_study import default_study_text
from gridtop.cli.init import init
from gridtop.errors import InputError
from gridtop.grid.powerflow.dc import DcModel
from gridtop.monitor.assess import operating_point
from outage_studies import tiny_case
from places import MATPOWER_CASES


def test_a_bare_case_gets_sections_from_its_areas_marked_as_assumed():
    result = gridtop.assess(gridtop.load_study("case24_ieee_rts"), only="cts,trm")
    assert list(result.cts.sections) == ["Area 4 to 3", "Area 3 to 2", "Area 3 to 1"]
    assert all(section.assumed and section.flow_mw > 0 for section in result.cts.sections.values())
    assert (
        "typical outage rates for 71 of 71" in result.cts.assumed[0]
        and "Area 4 to 3" in result.cts.assumed[1]
    )
    assert len(result.trm.transfers) == 2 and any("Area 4 to 3" in text for text in result.trm.assumed)


@pytest.mark.parametrize("name", ["case9", "case14", "case57", "case300"])
def test_a_case_with_one_area_gets_cuts_that_really_part_the_grid(name):
    study = gridtop.load_study(name)
    assert study.settings.cts.section and study.settings.trm.transfer
    for section in study.settings.cts.section:
        parted = operating_point(study, {f"branch.{branch}.status": 0 for branch in section.branches})
        assert len(set(DcModel(parted.network).island)) > 1


def test_the_written_study_finds_its_case_from_anywhere(tmp_path, monkeypatch):
    for folder in "cases", "studies":
        (tmp_path / folder).mkdir()
    shutil.copy(MATPOWER_CASES / "case30.m", tmp_path / 'cases/my "grid" é.m')
    monkeypatch.chdir(tmp_path)
    bare = gridtop.load_study('cases/my "grid" é.m')
    init('cases/my "grid" é.m', tmp_path / "studies/mine.toml")
    monkeypatch.chdir(tmp_path / "cases")
    written = gridtop.load_study(tmp_path / "studies/mine.toml")
    assert written.settings.case == '../cases/my "grid" é.m'
    assert (written.settings.cts, written.settings.trm) == (bare.settings.cts, bare.settings.trm)


def test_without_a_file_the_study_goes_to_standard_output(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(MATPOWER_CASES)
    init("case9.m")
    (tmp_path / "saved.toml").write_text(capsys.readouterr().out)
    assert len(gridtop.load_study(tmp_path / "saved.toml").case.buses) == 9


def test_a_study_is_replaced_only_on_request(tmp_path):
    path = tmp_path / "mine.toml"
    path.write_text("mine")
    with pytest.raises(InputError, match="exists already"):
        init("case9", path)
    with pytest.raises(InputError):
        init("no such case.m", path, force=True)
    assert path.read_text() == "mine"
    init("case9", path, force=True)
    assert gridtop.load_study(path).name == "case9"


def test_a_case_in_which_nothing_flows_still_gets_a_study(tmp_path):
    case = tiny_case(tmp_path, [(1, 3, 10), (2, 1, 0)], [(1, 10, 20)], [(1, 2, 0.1, 0)])
    assert "section" not in tomli.loads(default_study_text(read_case(case), case.name))["cts"]
    assert gridtop.assess(gridtop.load_study(case), only="cts").cts.status == "skipped"


def test_a_guessed_transfer_runs_between_the_hubs_that_its_corridor_joins_and_not_from_a_plants_terminals():
    """In case9 all three units sit behind step-up transformers."""
    study = gridtop.load_study("case9")
    for transfer in study.settings.trm.transfer:
        assert set(transfer.source) <= {"bus.4", "bus.6", "bus.8"} and set(transfer.sink) <= {
            "bus.5",
            "bus.7",
            "bus.9",
        }
        assert sum(transfer.source.values()) == pytest.approx(1) == sum(transfer.sink.values())
        assert transfer.contingencies == "all"


def test_an_area_with_no_headroom_exports_from_its_hubs_and_guesses_go_by_labels():
    transfers = gridtop.load_study(MATPOWER_CASES / "case_ACTIVSg2000.m").settings.trm.transfer
    assert (transfers[0].name, transfers[0].sink) == ("Area 3 to 5", "area.5")
    assert list(transfers[0].source) == ["bus.ROSCOE 5 2", "bus.ABILENE 1 0"]
    guessed = gridtop.load_study(MATPOWER_CASES / "case_ACTIVSg500.m").settings
    assert guessed.cts.section[1].name == "Cut through ROCK HILL 3 0-ROCK HILL 2 0"
