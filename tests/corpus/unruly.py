"""Work that misbehaves, in a module that a cluster's workers can import."""

import os
import signal
import time
import uuid

MEMORY_LIMIT = 500_000_000
_leaked = []


class Unruly:
    """Answers an item with itself. `kill` ends the process, `hoard` and `leak` take it to its limit of memory."""

    def __init__(self, folder):
        self.folder, self.hoarded, self.mark = folder, [], folder / uuid.uuid4().hex

    def __call__(self, item):
        if item == "kill":
            (self.folder / f"killed-{os.getpid()}").touch()
            os.kill(os.getpid(), signal.SIGKILL)
        # Only once: the scheduler learns late that a batch has begun, so it may be given to a second worker too.
        if item in ("hoard", "leak") and not self.mark.exists():
            self.mark.touch()
            (self.hoarded if item == "hoard" else _leaked).append(b"x" * MEMORY_LIMIT)
            time.sleep(0.4)  # Dask looks at its memory ten times a second.
        return item
