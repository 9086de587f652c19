"""Keys that stand for the button in the terminal display."""

import contextlib
import os
import select
import termios
import threading
import tty
from collections.abc import Callable, Iterator

from edge.monitor.controls import Gesture

STDIN = 0
KEYS = {" ": Gesture.PRESS, "\n": Gesture.PRESS, "b": Gesture.PRESS, "q": Gesture.QUIT}


@contextlib.contextmanager
def keys_as_gestures(deliver: Callable[[Gesture], None]) -> Iterator[None]:
    """Does nothing unless standard input is our terminal and we are in its foreground."""
    if not _in_foreground():
        yield
        return
    saved = termios.tcgetattr(STDIN)
    tty.setcbreak(STDIN)
    stop, tell_stop = os.pipe()
    thread = threading.Thread(target=_listen, args=(deliver, stop), name="keyboard", daemon=True)
    thread.start()
    try:
        yield
    finally:
        os.close(tell_stop)
        thread.join(1)
        os.close(stop)
        with contextlib.suppress(termios.error):
            termios.tcsetattr(STDIN, termios.TCSANOW, saved)


def _in_foreground() -> bool:
    try:
        return os.tcgetpgrp(STDIN) == os.getpgrp()
    except OSError:
        # A terminal that is not our controlling one has no job control to stop us.
        return os.isatty(STDIN)


def _listen(deliver: Callable[[Gesture], None], stop: int) -> None:
    with contextlib.suppress(OSError):
        while stop not in select.select([STDIN, stop], [], [])[0] and (typed := os.read(STDIN, 64)):
            # An arrow or function key sends letters too, after an escape.
            for key in typed.partition(b"\x1b")[0].decode("ascii", "ignore").lower():
                if key in KEYS:
                    deliver(KEYS[key])
