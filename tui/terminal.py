"""Running the dashboard on a terminal that may be lost, frozen or told to go."""

import asyncio
import contextlib
import locale
import os
import select
import signal
import sys
import termios
import threading
import time

from .app import Dashboard

_GRACE_SECONDS = 2.0
_RESTORE = b"\x1b[<u\x1b[?1004l\x1b[?2004l\x1b[?7h\x1b[0m\x1b[?1049l\x1b[?25h"


def needs_ascii() -> bool:
    """Whether the user's locale is other than UTF-8. Python hides a plain C locale, so look at what it was given."""
    if sys.flags.utf8_mode and "PYTHONUTF8" not in os.environ:  # which Python turns on for C and POSIX
        return True
    return locale.getencoding().casefold().replace("-", "") != "utf8"


def run(app: Dashboard) -> None:
    """The engine and the workers end by themselves when this process does, however it ends."""
    asyncio.run(_run(app))
    if app.return_code:
        sys.exit(app.return_code)


async def _run(app: Dashboard) -> None:
    loop, modes = asyncio.get_running_loop(), termios.tcgetattr(0)
    ending = threading.Event()

    def end(*_: object) -> None:
        ending.set()
        with contextlib.suppress(RuntimeError):
            loop.call_soon_threadsafe(app.exit)

    def guard() -> None:
        """Textual spins on a lost terminal and waits for ever on a frozen one; this thread outlasts both."""
        hangup = select.poll()
        hangup.register(0, select.POLLHUP)
        while not ending.is_set():
            if hangup.poll(250):
                end()
        time.sleep(_GRACE_SECONDS)
        if app.is_running:
            with contextlib.suppress(OSError, termios.error):
                termios.tcsetattr(0, termios.TCSANOW, modes)
                os.set_blocking(2, False)
                os.write(2, _RESTORE)
            with contextlib.suppress(OSError):
                os.set_blocking(2, True)
            os._exit(1)

    for number in (signal.SIGTERM, signal.SIGHUP, signal.SIGINT):
        signal.signal(number, end)
    threading.Thread(target=guard, daemon=True).start()
    sys.setswitchinterval(0.0005)  # a key changes threads many times while a large snapshot is being read
    await app.run_async(mouse=False)  # so that the terminal's own selection keeps working
