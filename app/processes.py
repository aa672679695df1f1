"""Child processes that run one of our modules and never outlive their parent."""

import os
import signal
import subprocess
import sys
import threading
from collections.abc import Callable

STOP_SIGNALS = signal.SIGTERM, signal.SIGINT
ONE_BLAS_THREAD = {"OPENBLAS_NUM_THREADS": "1"}
"""Our matrices are small. More threads fight for the cores, reserve memory, and round differently in training."""


def module_command(module: str, *arguments: str) -> list[str]:
    # -P keeps a folder named `app` or `models` in the working directory from shadowing ours.
    return [sys.executable, "-P", "-m", module, *arguments]


def on_parent_exit(action: Callable[[], None]) -> None:
    """The parent holds our standard input open, so its end means that the parent is gone, however it died."""

    def watch() -> None:
        while os.read(0, 1024):
            pass
        action()

    threading.Thread(target=watch, daemon=True).start()


def answer_channel() -> int:
    """A descriptor for answers to the parent. Standard output joins the log, so that no print passes for an answer."""
    answers = os.dup(1)
    os.dup2(2, 1)
    return answers


def leave_signals_to_parent() -> None:
    """Ctrl-C and systemd signal a whole group of processes, and the parent must stop its children in order."""
    for number in STOP_SIGNALS:
        signal.signal(number, signal.SIG_IGN)


def exit_within(seconds: float) -> None:
    """Ends this process even if a thread is stuck on the database, which then rolls back whatever was open."""
    timer = threading.Timer(seconds, os._exit, [0])
    timer.daemon = True
    timer.start()


def stop(process: subprocess.Popen[bytes], grace: float) -> None:
    process.terminate()
    try:
        process.wait(grace)
    except subprocess.TimeoutExpired:
        process.kill()
        process.wait()
    for pipe in (process.stdin, process.stdout):
        if pipe:
            pipe.close()
