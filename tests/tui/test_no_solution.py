"""A grid or an island with no solution says so in full on the smallest usual screen, and beside no calm word."""

import pytest
from dashboard import ONE_SNAPSHOT, dashboard, recorded
from places import FAULT_CASES

pytestmark = pytest.mark.anyio


def words(operator):
    return " ".join(operator.screen.split())


async def test_the_whole_reason_is_shown_once_and_clears_no_alarm(tmp_path):
    async with dashboard(recorded(tmp_path, "rts24", ONE_SNAPSHOT), wait_for_plots=False) as operator:
        assert operator.view.conditions
        await operator.enter("w", "system.scale=2")
        reason = operator.view.assessment.powerflow.reason
        assert "weakest at" in reason and "It solves with" in reason and "cleared" not in operator.screen
        for key in "179":
            assert words(operator).count(reason) == 1
            await operator.press(key)


async def test_a_lost_island_makes_nothing_better(tmp_path):
    history = recorded(tmp_path, FAULT_CASES / "island.m", ONE_SNAPSHOT)
    async with dashboard(history, wait_for_plots=False) as operator:
        await operator.enter("w", "branch.2-3.status=0")
        before, after = operator.view.moment.assessment.powerflow, operator.view.assessment.powerflow
        assert after.max_loading < before.max_loading and "better" not in operator.screen
        for key in "17v":
            assert "an island has no solution and is lost, with 200 MW of load: bus 3, 4" in words(operator)
            await operator.press(key)
        assert "no overload or margin alarm" not in operator.screen
