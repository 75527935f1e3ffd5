"""A recording without an end: one bag after another, since a bag's index grows in memory."""

import itertools
import time
from pathlib import Path

from intersection_pdip.nodes.recording.bag import Bag

CHECKPOINTS = 600
"""To a bag."""


class Series:
    """Each bag is named by its host and its start, and holds the `opening` message first."""

    def __init__(self, folder: Path, host: str, opening: tuple[str, str, bytes]) -> None:
        self._folder, self._host, self._opening = folder, host, opening
        self._bag: Bag | None = None
        self._saved = self._checkpoints = 0

    def write(self, topic: str, type_name: str, nanoseconds: int, data: bytes) -> None:
        """Add a message. It reaches the disk with the next checkpoint."""
        bag = self._bag or self.begin(nanoseconds)
        bag.write(bag.add_topic(topic, type_name), nanoseconds, data)

    def begin(self, nanoseconds: int) -> Bag:
        """Open the next bag, under a name that nothing in the folder has."""
        name = f"{self._host}-{time.strftime('%Y%m%dT%H%M%SZ', time.gmtime())}"
        self._folder.mkdir(parents=True, exist_ok=True)
        for number in itertools.count(1):
            try:
                bag = Bag(self._folder / (f"{name}-{number}" if number > 1 else name))
                break
            except FileExistsError:
                continue
        self._bag, self._saved, self._checkpoints = bag, 0, 0
        topic, type_name, data = self._opening
        self.write(topic, type_name, nanoseconds, data)
        bag.checkpoint()
        return bag

    def checkpoint(self) -> None:
        """Put what was added on the disk itself, where it survives a power cut."""
        if self._bag is None or self._bag.count == self._saved:
            return
        self._bag.checkpoint()
        self._bag.sync()
        self._saved, self._checkpoints = self._bag.count, self._checkpoints + 1
        if self._checkpoints >= CHECKPOINTS:
            self.close()

    def close(self) -> None:
        """Finish the bag that is open."""
        bag, self._bag = self._bag, None
        if bag is not None:
            bag.close()
