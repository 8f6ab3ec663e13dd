"""The tables of screens and actions, and what is derived from them."""

from collections import Counter

import pytest
from dashboard import dashboard
from gridtop.metrics import NAMES
from gridtop.tui.actions import ACTIONS, HANDLERS
from gridtop.tui.pane import metric_summaries
from gridtop.tui.screen_table import SCREENS


def test_every_metric_has_a_screen():
    assert sorted(metric_summaries(SCREENS)) == sorted(NAMES)


def test_no_key_has_two_meanings():
    everywhere = Counter(
        key
        for actions in ACTIONS.values()
        for action in actions
        for keys in action.handlers
        for key in keys.split(",")
    )
    assert [key for key, count in everywhere.items() if count > 1] == []
    assert len({screen.key for screen in SCREENS}) == len(SCREENS)
    own = {key for screen in SCREENS for each in screen.pane.KEYS for key in each.actions}
    assert "x" in own and own & set(HANDLERS) == set()


@pytest.mark.anyio
async def test_the_help_and_the_key_line_list_the_keys(demo_history):
    async with dashboard(demo_history, (160, 48), wait_for_plots=False) as operator:
        await operator.enter("w", "load.3.p+=1")
        await operator.press("4")
        assert operator.screen.splitlines()[-1].strip() == (
            "e load level  n all pairs  p more  t trip  Esc leave  w add  u undo  v advice  C copy  W save"
            "  ? help  q quit"
        )
        await operator.press("question_mark")
        for line in ("1 … 9, 0    the screens", "/  s  S     find rows; sort by the next column; reverse"):
            assert line in operator.screen
