"""Keeps a wide simulation in view and in reach, though Aer lets no Python run while it works."""

import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from time import monotonic

# A job on fewer qubits is over in seconds.
WIDE_QUBITS = 25
_PART_SHOTS = 8
_SILENT_SECONDS = 10


@contextmanager
def terminable() -> Iterator[None]:
    """Let SIGTERM end the process outright, as a command's handler would have to wait for Aer."""
    handler = signal.getsignal(signal.SIGTERM)
    if (
        handler is not signal.default_int_handler
        or threading.current_thread() is not threading.main_thread()
    ):
        yield
        return
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, handler)


def parts_in_view(shots: int) -> Iterator[tuple[int, int]]:
    """The first shot and the size of each part of a round, with a line of progress now and then."""
    shown = monotonic()
    for first in range(0, shots, _PART_SHOTS):
        if first and monotonic() - shown >= _SILENT_SECONDS:
            print(f"Simulated {first:,} of {shots:,} noisy shots.", file=sys.stderr, flush=True)
            shown = monotonic()
        yield first, min(_PART_SHOTS, shots - first)
