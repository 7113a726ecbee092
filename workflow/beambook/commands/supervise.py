"""Run a program that must not outlive this one."""

import contextlib
import ctypes
import signal
import subprocess
import sys

PR_SET_PDEATHSIG = 1


def _tie_to_parent() -> None:
    """In the child: heed Ctrl-C even in the background, and take a killed parent for one."""
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(PR_SET_PDEATHSIG, signal.SIGINT)


def supervised(line: list[str]) -> int:
    """The exit status of `line`. A request to stop ends its jobs too, and lets it tidy up."""
    import psutil

    child = subprocess.Popen(line, preexec_fn=None if sys.platform == "win32" else _tie_to_parent)
    received = []

    def stop(number: int, _: object) -> None:
        received.append(number)
        if number == signal.SIGINT and sys.stderr.isatty():
            return  # the terminal has sent Ctrl-C to all of them
        with contextlib.suppress(psutil.Error, ValueError):
            jobs = psutil.Process(child.pid).children(recursive=True)
            child.send_signal(signal.SIGINT)  # on which Snakemake cancels its cluster jobs
            for job in jobs:
                with contextlib.suppress(psutil.Error):
                    job.terminate()

    names = [name for name in ("SIGINT", "SIGTERM", "SIGHUP") if hasattr(signal, name)]
    heeded = [
        n for n in map(signal.Signals.__getitem__, names) if signal.getsignal(n) != signal.SIG_IGN
    ]
    before = {number: signal.signal(number, stop) for number in heeded}
    try:
        status = child.wait()
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)
    return 128 + received[0] if received else status
