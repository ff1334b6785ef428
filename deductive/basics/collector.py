"""Keep Python's garbage collector out of work that makes many objects and no garbage."""

import gc

_MANY_OBJECTS = 20_000


class collector_paused:
    """Millions of new tuples, none of them garbage, would otherwise be scanned again and again."""

    __slots__ = ("_was_enabled",)

    def __enter__(self) -> None:
        self._was_enabled = gc.isenabled()
        gc.disable()

    def __exit__(self, kind: object, error: object, traceback: object) -> None:
        if self._was_enabled:
            if gc.get_count()[0] > _MANY_OBJECTS and not gc.get_freeze_count():
                # This moves them to the oldest generation without the scan that would come first.
                gc.freeze()
                gc.unfreeze()
            gc.enable()
