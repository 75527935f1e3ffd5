"""When a process must end: on a signal, or when its parent has gone."""

import ctypes
import os
import signal
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, Self

ORPHAN_GRACE = 10.0
TEARDOWN = 4
"""s that DDS gets to take leave."""
_SIGEV_THREAD = 2


class _SignalEvent(ctypes.Structure):
    """Linux's `struct sigevent`."""

    _fields_ = (
        ("value", ctypes.c_void_p),
        ("signal", ctypes.c_int),
        ("notify", ctypes.c_int),
        ("function", ctypes.c_void_p),
        ("rest", ctypes.c_char * 64),
    )


@contextmanager
def exit_if_stuck(status: int, seconds: int = TEARDOWN) -> Iterator[None]:
    """End the process with a status if the block takes too long, even while it holds the GIL.

    Fast DDS 2.14 can spin for ever when a participant is destroyed just as another takes leave,
    and rclpy holds the GIL meanwhile. So this is a timer of the C library, which calls `_exit`.
    """
    sys.stdout.flush()
    library, timer = ctypes.CDLL(None), ctypes.c_void_p()
    armed = sys.platform == "linux" and hasattr(library, "timer_create")
    if armed:
        end = ctypes.cast(library._exit, ctypes.c_void_p)
        event = _SignalEvent(value=status, notify=_SIGEV_THREAD, function=end)
        armed = not library.timer_create(time.CLOCK_MONOTONIC, *map(ctypes.byref, (event, timer)))
    if armed:
        library.timer_settime(timer, 0, (ctypes.c_long * 4)(0, 0, seconds, 0), None)
    try:
        yield
    finally:
        if armed:
            library.timer_delete(timer)


class Stop:
    """Counts the signals that ask for an end, so that work is never cut off half done."""

    def __init__(self) -> None:
        self.requested = 0
        self._previous: dict[int, Any] = {}

    def __enter__(self) -> Self:
        for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
            if number != signal.SIGHUP or signal.getsignal(number) != signal.SIG_IGN:  # nohup
                self._previous[number] = signal.signal(number, self._request)
        return self

    def __exit__(self, *_: object) -> None:
        for number, handler in self._previous.items():
            signal.signal(number, handler)

    def follow(self, parent: int) -> None:
        """Also end when `parent` has, however it died."""

        def watch() -> None:
            while os.getppid() == parent:
                time.sleep(0.5)
            self._request()
            time.sleep(ORPHAN_GRACE)
            os._exit(1)

        threading.Thread(target=watch, daemon=True).start()

    def _request(self, *_: object) -> None:
        self.requested += 1
