"""Variances learned from the history, against closed forms."""

import numpy as np
import pytest
from engines import hour
from gridtop import load_study
from gridtop.feeds.snapshot import Snapshot
from gridtop.monitor.history.reader import History
from gridtop.monitor.learning import Learner

STUDY = """
[trm]
lookahead_minutes = {}
[[trm.transfer]]
name = "3 to 2"
source = "bus.3"
sink = "bus.2"
[[trm.uncertainty]]
of = "load.*.p"
distribution = "history"
"""


def learned(site, minutes, snapshots):
    site.write_study(STUDY.format(minutes))
    learner = Learner(load_study(site.study))
    return [learner.add(snapshot) for snapshot in snapshots][-1]


@pytest.mark.parametrize(("lookahead", "interval"), [(60, 15), (60, 60), (15, 60), (120, 10)])
def test_a_random_walks_sigma_grows_as_the_root_of_the_look_ahead(site, lookahead, interval):
    steps = np.random.default_rng(1).normal(0, np.sqrt(interval), 700 * max(1, lookahead // 4 // interval))
    walk = (Snapshot(hour(n * interval / 60), {"load.2.p": load}) for n, load in enumerate(steps.cumsum()))
    # Some 170 independent changes give a sigma to 5.5 %.
    assert learned(site, lookahead, walk)["load.2.p"] == pytest.approx(np.sqrt(lookahead), rel=0.11)


def test_held_values_and_holes_teach_nothing_and_a_key_that_is_never_fed_is_not_learned(site):
    ramp = [Snapshot(hour(n), {"load.2.p": 3.0 * n}) for n in range(20)]
    ramp[15] = Snapshot(hour(15), ramp[14].values, held=("load.2.p",))
    ramp.append(Snapshot(hour(100), {"load.2.p": 900}))
    assert learned(site, 60, ramp) == {"load.1.p": 0, "load.2.p": 3, "load.3.p": 0}
    assert learned(site, 60, ramp[:10]) == {}


def test_a_restart_learns_what_an_unbroken_run_does_and_the_margin_uses_it(site, tmp_path):
    site.write_study(STUDY.format(60))
    loads = np.random.default_rng(2).normal(140, 5, 16).round(1)
    site.add(*loads[:12])
    site.backfill()
    site.feed.write_text("time,load.2.p\n")
    site.add(*loads[12:])
    site.backfill(results=("trm",))
    with History(site.history) as history:
        moment = history.moment()
    sigma = np.sqrt(np.mean(np.diff(loads) ** 2))
    assert moment.learned["load.2.p"] == pytest.approx(sigma)
    assert moment.assessment.trm.transfers["3 to 2"].parameters["load.2.p"].sigma == pytest.approx(sigma)
