"""Holding a rig while a person loads it, so that no other program can start it."""

import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager

from rig.live.mailbox import Mailbox

LOADING = "loading"  # the state that is published meanwhile
_LOOK_EVERY = 0.1  # real seconds


@contextmanager
def held_for_loading(
    mailbox: Mailbox, person: str, on_stop: Callable[[], None] = lambda: None
) -> Iterator[threading.Event]:
    """A Stop needs the rig, so it is let go at once. `on_stop` warns the person before that."""
    hold, done, stopped = ExitStack(), threading.Event(), threading.Event()
    hold.enter_context(mailbox.owned())
    mailbox.publish({"state": LOADING, "waiting_for": f"{person} is loading the rig"})

    def watch() -> None:
        with hold:
            while not (stopped.is_set() or done.wait(_LOOK_EVERY)):
                if {"stop", "abort"} & {action for action, _ in mailbox.collect()}:
                    stopped.set()
                    on_stop()

    watcher = threading.Thread(target=watch, daemon=True)
    watcher.start()
    try:
        yield stopped
    finally:
        done.set()
        watcher.join()
