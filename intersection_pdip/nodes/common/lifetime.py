"""When a process must end: on a signal, or when its parent has gone."""

import os
import signal
import threading
import time
from typing import Any, Self

ORPHAN_GRACE = 10.0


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
