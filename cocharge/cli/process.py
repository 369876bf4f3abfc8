"""The program as a process: signals that stop it gently, and streams that may be closed."""

import errno
import io
import math
import os
import signal
import sys
import time
from typing import Any

# A reader that has left, or a terminal that has hung up. Windows gives EINVAL for the first.
_CLOSED = (errno.EPIPE, errno.EIO, errno.EBADF, errno.EINVAL, errno.ECONNRESET)
_ECHO_SECONDS = 1.0  # `timeout` and shells signal the process, and then its whole group


class StopSignals:
    """Makes SIGTERM and SIGHUP act as Ctrl-C does. One that is ignored, as by nohup, stays so."""

    def __init__(self) -> None:
        self.received: int = signal.SIGINT
        self._raised_at = -math.inf
        for name in ("SIGTERM", "SIGHUP", "SIGBREAK"):
            number = getattr(signal, name, None)
            if number is not None and signal.getsignal(number) == signal.SIG_DFL:
                signal.signal(number, self._interrupt)

    def _interrupt(self, number: int, frame: Any) -> None:
        if time.monotonic() > self._raised_at + _ECHO_SECONDS:
            self.received, self._raised_at = number, time.monotonic()
            raise KeyboardInterrupt


class ForgivingStream(io.RawIOBase):
    """Takes the place of sys.stdout or sys.stderr, and drops whatever cannot be written.

    `failure` is the error, such as a full disk, unless the stream was only closed.
    """

    def __init__(self, name: str) -> None:
        self.failure: OSError | None = None
        # The original is kept, because it closes the file when it is collected.
        self._original = getattr(sys, name) or io.TextIOWrapper(io.FileIO(os.devnull, "w"), "utf-8")
        self._file = getattr(self._original.buffer, "raw", self._original.buffer)
        text = io.TextIOWrapper(
            io.BufferedWriter(self),
            self._original.encoding,
            errors="backslashreplace",  # any id prints in any code page
            line_buffering=True,
        )
        setattr(sys, name, text)

    def write(self, data: Any) -> int | None:
        try:
            return self._file.write(data)
        except OSError as error:
            if error.errno not in _CLOSED:
                self.failure = error
            return len(data)

    def writable(self) -> bool:
        return True

    def fileno(self) -> int:
        return self._file.fileno()

    def isatty(self) -> bool:
        return self._file.isatty()


def fill_closed_descriptors() -> None:
    """Or the next file to be opened would become stdout, and get whatever a library prints."""
    while (descriptor := os.open(os.devnull, os.O_RDWR)) <= 2:
        os.set_inheritable(descriptor, True)
    os.close(descriptor)
