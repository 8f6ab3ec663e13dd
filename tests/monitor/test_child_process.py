"""Jobs in a child process: their replies, errors and cancelling, and the child's end."""

import itertools
import os
import signal
import threading
import time
from queue import SimpleQueue

import psutil
import pytest
from engines import is_gone, until
from gridtop.grid.model.changes import parse_change
from gridtop.monitor.processes.child import report_progress
from gridtop.monitor.processes.jobs import Reply, remote_job
from gridtop.monitor.processes.parent import ChildProcess


@pytest.fixture
def child():
    process = ChildProcess("test-worker")
    yield process
    process.close()


def replies_to(child, job, slot="slot"):
    received, replies = SimpleQueue(), []
    child.submit(slot, job, received.put)
    while not (replies and replies[-1].final):
        replies.append(received.get(timeout=120))
    return replies


def test_a_job_runs_in_the_child_and_an_iterator_replies_with_each_value(child):
    assert replies_to(child, remote_job(os.getpid)) == [Reply(child.pid)]
    assert replies_to(child, remote_job(iter, "ab")) == [Reply("a", False), Reply("b", False), Reply("b")]


def test_the_command_line_names_the_role(child):
    assert "test-worker" in psutil.Process(child.pid).cmdline()


def test_progress_comes_before_the_final_reply(child):
    assert replies_to(child, remote_job(report_progress, "half")) == [
        Reply(final=False, progress="half"),
        Reply(),
    ]


def test_bad_input_is_told_from_our_own_faults_and_the_child_survives_both(child):
    (bad_input,) = replies_to(child, remote_job(parse_change, "nonsense"))
    (fault,) = replies_to(child, remote_job(divmod, 1, 0))
    assert "nonsense" in bad_input.error and "internal" not in bad_input.error
    assert fault.error.startswith("internal error, ZeroDivisionError") and not fault.lost


def test_an_endless_job_takes_turns_with_others_and_is_cancelled_by_the_next_in_its_slot(child):
    child.submit("endless", remote_job(itertools.count))
    assert replies_to(child, remote_job(abs, -1), "other") == [Reply(1)]
    assert child.busy
    assert replies_to(child, remote_job(abs, -2), "endless") == [Reply(2)]
    until(lambda: not child.busy, seconds=60)


def test_a_crash_answers_the_running_job_and_every_later_one(child):
    assert replies_to(child, remote_job(signal.raise_signal, signal.SIGKILL))[-1].lost
    assert child.ended and replies_to(child, remote_job(abs, -1))[-1].lost


def test_a_job_that_cannot_be_sent_is_answered_with_an_error(child):
    assert "cannot pickle" in replies_to(child, remote_job(id, threading.Lock()))[-1].error


def test_a_child_in_the_middle_of_a_job_ends_by_itself_when_the_socket_closes(child):
    process = psutil.Process(child.pid)
    replies_to(child, remote_job(os.getpid))
    child.submit("slot", remote_job(time.sleep, 10**6))
    threading.Thread(target=child.close, args=(10**6,), daemon=True).start()
    until(lambda: is_gone(process), seconds=60)
