"""Running the `kernelquote` command, and writing files for it."""

import os
import pty
import subprocess
from contextlib import suppress

from tests.support.histories import random_walk
from tests.support.service import COMMAND, environment


class History:
    def __init__(self, rows):
        closes, self.dates = random_walk(rows)
        self.closes = closes.round(4)

    def write(self, path):
        lines = [f"{day},{close}\n" for day, close in zip(self.dates, self.closes, strict=True)]
        path.write_text("date,close\n" + "".join(lines))
        return path


def kernelquote(*arguments, status=0, input="", **settings):
    """Checks the exit status. `settings` are KERNELQUOTE_* variables."""
    done = subprocess.run(
        [COMMAND, *arguments], env=environment(**settings), input=input, capture_output=True, encoding="utf-8"
    )
    assert done.returncode == status, done.stderr
    assert "Traceback" not in done.stderr
    return done


def on_terminal(*arguments, **settings):
    """All that a successful command writes to a terminal."""
    ours, theirs = pty.openpty()
    variables = environment(**settings) | {"TERM": "xterm", "PYTHONUTF8": "1"}
    with subprocess.Popen([COMMAND, *arguments], env=variables, stdout=theirs, stderr=theirs) as process:
        os.close(theirs)
        screen = b""
        # Linux reports the end of a terminal's output as an error.
        with suppress(OSError):
            while chunk := os.read(ours, 4096):
                screen += chunk
    os.close(ours)
    assert process.returncode == 0, screen
    return screen.decode()
