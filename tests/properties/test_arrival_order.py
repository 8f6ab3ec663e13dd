"""Rows that reach a live feed in any order, in any batches and more than once, leave one history."""

import json
from contextlib import closing
from datetime import UTC, datetime, timedelta
from pathlib import Path
from tempfile import TemporaryDirectory

from feeding import Polled, append, study, write
from gridtop.feeds.open import open_feed
from hypothesis import given
from hypothesis import strategies as st

KEYS = ("load.5.p", "load.7.p", "gen.2.p")
START = datetime(2020, 7, 5, tzinfo=UTC)
BAD = "#N/A"

# Few different values, so that a row often repeats the one before it.
rows = st.dictionaries(st.sampled_from(KEYS), st.sampled_from([10, 20, 30.5, BAD]), min_size=1)
rows_by_time = st.dictionaries(
    st.integers(0, 30).map(lambda minutes: START + timedelta(minutes=minutes)), rows, min_size=1, max_size=8
)


def carried_forward(by_time):
    """{time: (values, held keys)}: a key keeps its last good value, and is held from a bad one until a good one."""
    history, values, held = {}, {}, set()
    for time, row in sorted(by_time.items()):
        values = values | {key: value for key, value in row.items() if value != BAD}
        held = (held - row.keys()) | {key for key, value in row.items() if value == BAD}
        history[time] = values, held
    return history


def history_of(batches):
    """Poll after each batch of (time, row). As in a history, a snapshot replaces the one of the same time."""
    history = {}
    with TemporaryDirectory() as folder:
        path = write(Path(folder) / "feed.jsonl", "")
        with closing(open_feed(str(path), study(), live=True)) as feed:
            for batch in batches:
                append(
                    path, "".join(json.dumps({"time": time.isoformat(), **row}) + "\n" for time, row in batch)
                )
                events = list(feed.poll())
                while feed.behind:
                    events += feed.poll()
                polled = Polled(events)
                assert polled.problems == []
                history |= {each.time: (each.values, set(each.held)) for each in polled.snapshots}
    return history


@st.composite
def deliveries(draw, messages):
    """The messages shuffled, some of them twice, and cut into batches."""
    shuffled = draw(st.permutations(messages + draw(st.lists(st.sampled_from(messages), max_size=3))))
    batches = [[]]
    for message in shuffled:
        batches[-1].append(message)
        if draw(st.booleans()):
            batches.append([])
    return batches


@given(rows_by_time, st.data())
def test_rows_in_any_order_give_the_history_of_rows_in_time_order(by_time, data):
    assert history_of(data.draw(deliveries(list(by_time.items())))) == carried_forward(by_time)


@given(rows_by_time, st.data())
def test_the_keys_of_one_time_may_arrive_apart(by_time, data):
    one_key_each = [(time, {key: value}) for time, row in by_time.items() for key, value in row.items()]
    assert history_of(data.draw(deliveries(one_key_each))) == carried_forward(by_time)
