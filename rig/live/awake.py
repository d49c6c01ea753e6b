"""Keeps the computer from going to sleep during a run."""

import logging
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

_log = logging.getLogger(__name__)


@contextmanager
def kept_awake() -> Iterator[None]:
    with ExitStack() as stack:
        try:
            from wakepy import keep

            awake = stack.enter_context(keep.running(on_fail="pass")).active
        except Exception:  # a desktop service that misbehaves is no reason to refuse a run
            awake = False
        if not awake:
            _log.warning("This computer could not be told to stay awake. Turn off its sleep mode.")
        yield
