"""The real program in a pseudo-terminal, with an emulator to read its screen."""

import fcntl
import os
import pty
import select
import struct
import subprocess
import termios
import time
from contextlib import suppress

import psutil
import pyte
from dashboard import GRIDTOP

ENVIRONMENT = {
    "TERM": "xterm-256color",
    "LANG": "C.UTF-8",
    "LC_ALL": "",
    "NO_COLOR": None,
    "COLUMNS": None,
    "LINES": None,
}


def environment(**changes):
    return {name: value for name, value in {**os.environ, **ENVIRONMENT, **changes}.items() if value}


def wait_until(done, seconds=60):
    deadline = time.monotonic() + seconds
    while not done():
        assert time.monotonic() < deadline
        time.sleep(0.05)


def gone(processes):
    def ended(process):
        with suppress(psutil.NoSuchProcess):
            return process.status() == psutil.STATUS_ZOMBIE
        return True

    return all(map(ended, processes))


class Terminal:
    def __init__(self, *arguments, size=(80, 24), command=GRIDTOP, stdin=None, controlling=True, **variables):
        self.master, self.slave = pty.openpty()
        self._screen = pyte.Screen(*size)
        self._stream = pyte.ByteStream(self._screen)
        self.received = b""
        self.resize(*size)
        self.process = subprocess.Popen(
            [*command, *map(str, arguments)],
            stdin=stdin or self.slave,
            stdout=self.slave,
            stderr=self.slave,
            env=environment(**variables),
            start_new_session=True,
            preexec_fn=(lambda: fcntl.ioctl(1, termios.TIOCSCTTY, 0)) if controlling else None,
        )

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.process.kill()
        self.process.wait()
        self.hang_up()

    @property
    def screen(self):
        return "\n".join(self._screen.display)

    def line(self, row):
        cells = self._screen.buffer[row]
        return "".join(cells[column].data for column in range(self._screen.columns))

    @property
    def family(self):
        return [root := psutil.Process(self.process.pid), *root.children(recursive=True)]

    def resize(self, width, height):
        self._screen.resize(height, width)
        fcntl.ioctl(self.master, termios.TIOCSWINSZ, struct.pack("HHHH", height, width, 0, 0))

    def hang_up(self):
        if self.master is not None:
            os.close(self.master)
            os.close(self.slave)
            self.master = None

    def send(self, keys):
        os.write(self.master, keys.encode())

    def read(self, seconds=0.05):
        """What arrives first within this time."""
        data = os.read(self.master, 1 << 16) if select.select([self.master], [], [], seconds)[0] else b""
        self.received += data
        self._stream.feed(data)
        return data

    def sees(self, text, seconds=150):
        deadline = time.monotonic() + seconds
        while text not in self.screen:
            assert self.read() or (time.monotonic() < deadline and self.process.poll() is None), self.screen

    def exit_code(self):
        wait_until(lambda: not self.read() and self.process.poll() is not None)
        return self.process.returncode
