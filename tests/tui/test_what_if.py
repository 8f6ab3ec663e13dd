import json
import shlex

import psutil
import pytest
from dashboard import dashboard
from gridtop.cli.main import build
from gridtop.monitor.history.reader import History
from typer.testing import CliRunner

pytestmark = pytest.mark.anyio


def load_mw(operator):
    return operator.view.assessment.powerflow.load_mw


async def test_changes_stack_undo_and_leave_the_record_alone(demo_history):
    async with dashboard(demo_history, wait_for_plots=False) as operator:
        recorded = load_mw(operator)
        await operator.enter("w", "load.3.p+=50")
        await operator.enter("w", "load.4.p-=20")
        assert load_mw(operator) == pytest.approx(recorded + 30)
        assert (
            operator.screen.startswith(" WHAT-IF")
            and f"{recorded:.0f} MW  {recorded + 30:.0f} MW" in operator.screen
        )
        for metric in ("Outages", "Transfer", "Boundary", "Sections", "Stability", "Adequacy"):
            assert metric in operator.screen
        await operator.press("u", "7")
        assert load_mw(operator) == pytest.approx(recorded + 50) and "WHAT-IF Branches" in operator.screen
        await operator.press("escape")
        assert load_mw(operator) == recorded and "WHAT-IF" not in operator.screen
    with History(demo_history) as history:
        assert history.moment().assessment.powerflow.load_mw == recorded


async def test_the_prompt_completes_keys_and_explains_a_mistake(demo_history):
    async with dashboard(demo_history, wait_for_plots=False) as operator:
        await operator.press("w", *"br", "tab", *"15-2")
        assert "branch.15-21:1.  branch.15-21:2.  branch.15-24." in operator.screen
        await operator.press("4", "tab", "r", "tab")
        assert "branch.15-24.rating is now 500 MVA" in operator.screen
        await operator.press(*"=-1", "enter")
        assert "must be 0 or more" in operator.screen and not operator.app.what_if.steps
        await operator.press("escape")
        await operator.enter("w", "gen.7.p=10")
        assert "could be any of 7:1, 7:2, 7:3" in operator.screen


async def test_one_key_trips_the_selected_branch_or_unit_at_a_past_moment(demo_history):
    async with dashboard(demo_history, replaying=True, wait_for_plots=False) as operator:
        await operator.press("7")
        branch = operator.app.focused.key
        await operator.press("t", "7", "p", "p")
        unit = operator.app.focused.key
        await operator.press("t")
        flow = operator.view.assessment.powerflow
        assert (flow.branches[branch].status, flow.gens[unit].status) == (0, 0)
        assert "14:00 UTC" in operator.screen


async def test_both_points_are_on_the_contours(demo_history):
    async with dashboard(demo_history, (160, 48), replaying=True) as operator:
        await operator.enter("w", "gen.7:1.p+=60")
        for key in "35":
            await operator.press(key)
            assert "B before" in operator.screen and "X what-if" in operator.screen


async def test_a_what_if_is_saved_loaded_and_copied_as_a_command_that_gives_the_same(
    demo_history, tmp_path, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    async with dashboard(demo_history, wait_for_plots=False) as operator:
        await operator.enter("w", "load.*.p*=0.9")
        await operator.enter("W", "a")
        await operator.enter("W", "a")
        assert "File exists" in operator.screen
        await operator.press("escape", "escape")
        await operator.enter("L", "a")
        await operator.press("C")
        command = shlex.split(operator.app.clipboard)
        margin_mw = operator.view.assessment.olb.margin_mw
    ran = CliRunner().invoke(build(), [*command[1:], "--only", "olb", "--json"])
    assert json.loads(ran.stdout)["olb"]["margin_mw"] == pytest.approx(margin_mw)
    assert (tmp_path / "a").read_text() == "load.*.p*=0.9\n"


async def test_a_read_only_dashboard_opens_no_file(demo_history):
    async with dashboard(demo_history, read_only=True, wait_for_plots=False) as operator:
        await operator.press("L")
        assert "opens no files" in operator.screen


async def test_advice_opens_as_a_what_if_that_clears_the_overloads(demo_history):
    async with dashboard(demo_history, (120, 40), replaying=True, wait_for_plots=False) as operator:
        await operator.press("v")
        assert "no overload or margin alarm" in operator.screen
        await operator.press("right_square_bracket", "v")
        await operator.sees("cleared")
        assert operator.screen.startswith(" WHAT-IF") and "Move " in operator.screen
        view = operator.view
        assert (
            view.assessment.contingencies.max_loading <= 1 < view.moment.assessment.contingencies.max_loading
        )


async def test_a_worker_that_dies_fails_its_what_if_and_is_replaced_for_the_next(demo_history):
    async with dashboard(demo_history, wait_for_plots=False) as operator:
        recorded, what_if = load_mw(operator), operator.app.what_if
        what_if.add(["load.3.p+=50"])
        psutil.Process(what_if.worker._process.pid).kill()
        await operator.sees("FAILED")
        await operator.enter("w", "load.4.p-=20")
        assert load_mw(operator) == pytest.approx(recorded + 30)
