"""The real program, on terminals that misbehave."""

import asyncio
import os
import re
import signal
import subprocess
import termios
from contextlib import suppress

import asyncssh
import psutil
import pytest
from dashboard import GRIDTOP, demo_rows
from gridtop.monitor.history.reader import History
from terminal import Terminal, gone, wait_until

HEADER, FIRST, SECOND = "time,load.2.p\n", "2026-01-01T00:00Z,140\n", "2026-01-01T00:05Z,300\n"


@pytest.fixture
def feed(tmp_path):
    (tmp_path / "feed.csv").write_text(HEADER + FIRST)
    return tmp_path / "feed.csv"


def test_the_demo_opens_with_a_trend_and_says_that_it_is_simulated():
    with Terminal(size=(120, 40)) as terminal:
        for text in ("LIVE", "simulated", "load margin", "▇", "X now"):
            terminal.sees(text)
        family = terminal.family
        terminal.send("q")
        assert terminal.exit_code() == 0
        wait_until(lambda: gone(family))


def test_the_demo_without_a_terminal_prints_one_assessment():
    ran = subprocess.run(GRIDTOP, stdin=subprocess.DEVNULL, capture_output=True, text=True)
    assert (ran.returncode, "load margin" in ran.stdout, "simulated" in ran.stderr) == (0, True, True)


def test_watch_follows_rows_as_they_are_added(tmp_path):
    header, *rows = demo_rows([6, 12, 18]).replace("2026-07-14", "2020-07-05").splitlines(keepends=True)
    copy = tmp_path / "day.csv"
    copy.write_text(header + rows[0])
    with Terminal("watch", "rts24", copy, size=(120, 40)) as terminal:
        terminal.sees("2020-07-05 06:00")
        with copy.open("a") as file:
            file.write(rows[1] + rows[2][:100])
        terminal.sees("2020-07-05 07:00")
        with copy.open("a") as file:
            file.write(rows[2][100:])
        terminal.sees("2020-07-05 08:00")
        assert "! age" in terminal.screen  # years old, though it has only just arrived


def test_replay_of_a_feed_starts_at_its_first_snapshot_and_steps(tmp_path):
    (tmp_path / "day.csv").write_text(demo_rows([60, 63]))
    with Terminal("replay", "rts24", tmp_path / "day.csv") as terminal:
        for text in ("REPLAY", "15:00 UTC", "engine done"):
            terminal.sees(text)
        terminal.send("\x1b[C")
        terminal.sees("15:30 UTC")


def test_keys_work_while_the_feed_is_on_standard_input():
    with Terminal("watch", "five_bus", "-", stdin=subprocess.PIPE) as terminal:
        terminal.process.stdin.write((HEADER + FIRST).encode())
        terminal.process.stdin.flush()
        terminal.sees("350 MW")
        terminal.send("7")
        terminal.sees("Branches")


@pytest.mark.parametrize(("flags", "locale"), [(["--ascii"], "C.UTF-8"), ([], "C"), ([], "POSIX")])
def test_nothing_but_ascii_is_drawn(demo_history, flags, locale):
    with Terminal("attach", demo_history, *flags, size=(160, 48), LANG=locale) as terminal:
        terminal.sees("load margin")
        for key, text in (("7", "Branches"), ("0", "Recorded"), ("?", "Marks"), ("w", "what if>")):
            terminal.send(key)
            terminal.sees(text)
        assert terminal.received.isascii()


def test_ascii_may_be_asked_for_before_the_command(demo_history):
    with Terminal("--ascii", "attach", demo_history, size=(160, 48), LANG="C.UTF-8") as terminal:
        terminal.sees("load margin")
        assert terminal.received.isascii()


def styles(received):
    return {int(code) for codes in re.findall(rb"\x1b\[([\d;]+)m", received) for code in codes.split(b";")}


def test_only_the_terminals_own_sixteen_colours_are_used(demo_history):
    with Terminal("attach", demo_history, TERM="xterm") as terminal:
        terminal.sees("UNSOLVED")
        assert not styles(terminal.received) & {38, 48}
        assert {33, 35} <= styles(terminal.received)


def test_without_colour_the_abnormal_is_still_in_reverse_with_a_mark(demo_history):
    with Terminal("attach", demo_history, NO_COLOR="1") as terminal:
        terminal.sees("UNSOLVED")
        assert styles(terminal.received) <= {0, 1, 2, 3, 7, 39, 49}
        assert re.search(rb"7(;\d9)*m\d UNSOLVED", terminal.received)
        assert " ! Outages" in terminal.screen


def test_a_terminal_that_is_too_small_gets_a_message(demo_history):
    with Terminal("attach", demo_history, size=(50, 12)) as terminal:
        terminal.sees("too small: 50x12")
        terminal.resize(80, 24)
        terminal.sees("load margin")


def test_sigterm_restores_the_terminal(feed):
    with Terminal("watch", "five_bus", feed) as terminal:
        terminal.sees("350 MW")
        family = terminal.family
        terminal.process.send_signal(signal.SIGTERM)
        terminal.exit_code()
        assert terminal.received.rfind(b"\x1b[?1049l") > terminal.received.rfind(b"\x1b[?1049h")
        assert terminal.received.rfind(b"\x1b[?25h") > terminal.received.rfind(b"\x1b[?25l")
        assert termios.tcgetattr(terminal.slave)[3] & termios.ECHO
        wait_until(lambda: gone(family))


@pytest.mark.parametrize("sighup", [True, False])
def test_a_lost_terminal_leaves_no_process(feed, sighup):
    with Terminal("watch", "five_bus", feed, controlling=sighup) as terminal:
        terminal.sees("350 MW")
        terminal.send("wload.2.p=200\r")
        terminal.sees("410 MW")
        family = terminal.family
        assert len(family) >= 3
        terminal.hang_up()
        wait_until(lambda: gone(family))


def test_a_frozen_dashboard_holds_up_neither_the_engine_nor_another(feed, tmp_path):
    with Terminal("watch", "five_bus", feed, "--history", tmp_path / "h.db") as frozen:
        frozen.sees("350 MW")
        frozen.process.send_signal(signal.SIGSTOP)
        with Terminal("attach", tmp_path / "h.db") as other:
            feed.write_text(HEADER + FIRST + SECOND)
            other.sees("510 MW")
        with History(tmp_path / "h.db") as history:
            assert history.span().assessed == 2


def test_a_dead_engine_shows_as_stale_and_rings(feed, tmp_path):
    with Terminal("watch", "five_bus", feed, "--history", tmp_path / "h.db", "--bell") as terminal:
        terminal.sees("350 MW")
        with History(tmp_path / "h.db") as history:
            os.kill(history.status().pid, signal.SIGKILL)
        terminal.sees("STALE: the engine has died")
        terminal.sees("STALE Overview")
        assert "LIVE" not in terminal.screen
        wait_until(lambda: terminal.read() is not None and b"\x07" in terminal.received)


@pytest.mark.anyio
async def test_it_runs_over_ssh_and_ends_when_the_link_drops(feed):
    """The server does as sshd does: it gives the command a pseudo-terminal, and closes that with the link."""
    terminals = []

    async def serve(session):
        terminal = Terminal("watch", "five_bus", feed, size=session.term_size[:2], TERM=session.term_type)
        terminals.append(terminal)

        def relay():
            with suppress(BrokenPipeError):  # the program may draw between the drop and the hang-up
                session.stdout.write(terminal.read(0))

        loop = asyncio.get_running_loop()
        loop.add_reader(terminal.master, relay)
        try:
            while keys := await session.stdin.read(100):
                terminal.send(keys.decode())
        except asyncssh.ConnectionLost:
            pass
        finally:
            loop.remove_reader(terminal.master)
            terminal.hang_up()

    host_key, user_key = (asyncssh.generate_private_key("ssh-ed25519") for _ in range(2))
    allowed = asyncssh.import_authorized_keys(user_key.export_public_key().decode())
    options = {"process_factory": serve, "encoding": None, "line_editor": False}
    async with asyncssh.listen(
        "127.0.0.1", 0, server_host_keys=[host_key], authorized_client_keys=allowed, **options
    ) as server:
        link = await asyncssh.connect(
            "127.0.0.1", server.get_port(), username="operator", client_keys=[user_key],
            known_hosts=([host_key.convert_to_public()], [], []), config=None, agent_path=None,
        )  # fmt: skip
        remote = await link.create_process(term_type="xterm", term_size=(80, 24), encoding=None)
        await asyncio.wait_for(remote.stdout.readuntil(b"350 MW"), 240)
        with terminals[0] as terminal:
            remote.stdin.write(b"7")
            await asyncio.wait_for(remote.stdout.readuntil(b"Branches"), 60)
            family = terminal.family
            assert len(family) > 1 and all(map(psutil.Process.is_running, family))
            link.abort()
            await asyncio.to_thread(wait_until, lambda: gone(family))
