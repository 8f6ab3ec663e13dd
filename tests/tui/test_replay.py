import pytest
from dashboard import dashboard, recorded
from gridtop.tui.screen_table import SCREENS

pytestmark = pytest.mark.anyio


def shown(operator):
    return operator.screen.splitlines()[0].split(" UTC")[0][-5:]


async def test_stepping_going_to_a_time_and_back_to_the_newest(demo_history):
    async with dashboard(demo_history, replaying=True, wait_for_plots=False) as operator:
        assert (shown(operator), "REPLAY" in operator.screen) == ("14:00", True)
        for keys, time in ((["right"] * 2, "15:00"), (["left"] * 5, "14:00"), (["l"], "18:00")):
            await operator.press(*keys)
            assert shown(operator) == time
        for text, time in (
            ("16:10", "16:00"),
            ("-1h", "15:00"),
            ("2026-07-14 17:30", "17:30"),
            ("start", "14:00"),
        ):
            await operator.enter("g", text)
            assert shown(operator) == time
        await operator.enter("g", "soon")
        assert "'soon'" in operator.screen and "go to>" in operator.screen


async def test_playing_runs_to_the_end_at_the_chosen_speed(demo_history):
    async with dashboard(demo_history, replaying=True, wait_for_plots=False) as operator:
        await operator.press("plus", "plus")
        assert "10 snapshots a second" in operator.screen
        await operator.press("space")
        await operator.sees("18:00 UTC")
        await operator.sees("paused")


async def test_the_timeline_marks_alarms_and_keys_jump_between_them(demo_history):
    async with dashboard(demo_history, replaying=True, wait_for_plots=False) as operator:
        assert "─w─" in operator.screen.splitlines()[-2] and "─A─" in operator.screen.splitlines()[-2]
        await operator.press("right_square_bracket")
        assert shown(operator) == "16:30" and "then:" in operator.screen
        await operator.press("left_square_bracket")
        assert "no earlier alarm" in operator.screen


@pytest.mark.parametrize("size", [(80, 24), (200, 60)])
async def test_every_screen_follows_the_cursor(demo_history, size):
    async with dashboard(demo_history, size) as operator:
        for key in [screen.key for screen in SCREENS if screen.key not in "w?"]:
            await operator.press(key, "l")
            late = operator.screen.splitlines()[3:-2]
            await operator.press("less_than_sign", "right")
            assert operator.screen.splitlines()[3:-2] != late, key


async def test_what_changed_blames_the_line_that_tripped(demo_history):
    async with dashboard(demo_history, replaying=True) as operator:
        await operator.press("right_square_bracket", "c")
        assert "From 07-14 16:00 to 07-14 16:30: branch.14-16 in to OUT" in operator.screen
        assert ">branch.14-16.status" in operator.screen and "unexplained" in operator.screen
        await operator.press("m", "l")
        assert "From 07-14 16:30 to 07-14 18:00: no switching" in operator.screen


async def test_a_table_sorts_filters_and_keeps_its_cursor_through_updates(demo_history):
    async with dashboard(demo_history, replaying=True, wait_for_plots=False) as operator:
        await operator.press("7", "down", "down", "down")
        table = operator.app.focused
        chosen = table.key
        await operator.press("l")
        assert table.key == chosen
        await operator.press("S", "home")
        assert table.key == "14-16" and "out" in operator.screen
        await operator.enter("slash", "20-23")
        assert "20-23:1" in operator.screen and "14-16 " not in "".join(operator.screen.splitlines()[4:])
        await operator.press("escape", "s", "s", "home")
        assert "MW▼" in operator.screen
        assert table.record.p_from == max(
            each.p_from for each in operator.view.assessment.powerflow.branches.values()
        )


async def test_a_snapshot_with_no_solution_shows_no_figure_of_the_one_before(tmp_path):
    rows = "time,load.2.p\n2026-01-01T00:00Z,140\n2026-01-01T01:00Z,5000\n2026-01-01T02:00Z,\n"
    async with dashboard(recorded(tmp_path, "five_bus", rows), replaying=True) as operator:
        for key, figure in (("1", "350 MW"), ("7", "Branches")):
            await operator.press(key, "less_than_sign")
            assert figure in operator.screen
            await operator.press("right")
            assert "FAILED" in operator.screen and "no solution" in operator.screen
            assert figure not in operator.screen
        await operator.press("1", "right")
        assert "HELD Overview" in operator.screen


async def test_names_from_files_stay_text(tmp_path):
    (tmp_path / "s.toml").write_text('format = 1\ncase = "case9"\nname = "[b]x\\u001b[31m"\n')
    async with dashboard(
        recorded(tmp_path, tmp_path / "s.toml", "time,load.5.p\n2026-01-01,90\n"), (120, 30)
    ) as operator:
        assert "[b]x?[31m" in operator.screen


async def test_help_explains_the_screen_that_was_in_front(demo_history):
    async with dashboard(demo_history, wait_for_plots=False) as operator:
        await operator.press("7", "question_mark")
        assert "The AC power flow" in operator.screen
        await operator.press("pagedown", "pagedown")
        assert "rests on assumed data" in operator.screen
        await operator.press("escape")
        assert "Branches" in operator.screen
