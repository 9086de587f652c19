"""Reads each sample while the chip still holds it, and knows which period it came from."""

from collections.abc import Callable

from edge.drivers.ports import Clock, EdgeWait

# How far one edge may pull the schedule, in periods. Forty times a crystal's error, yet too little for a burst of late
# timestamps to slip a whole period.
_PULL = 0.004


class Pacer:
    """Keeps a schedule of the chip's periods, which the data-ready edges hold in step with its crystal.

    A sample is read at its edge or, if no edge comes, half a period later. So a lost edge loses no sample, and a dead
    wire or missing GPIO library leaves timed reads, which follow the host's clock and repeat or skip a sample as the
    two clocks drift.
    """

    def __init__(self, clock: Clock, wait: EdgeWait | None, period_s: float) -> None:
        """Make it just after starting the chip's timer."""
        self._clock = clock
        self._wait = wait or clock.sleep
        self._period_s = period_s
        self.due_s = clock.now() + period_s
        """When the next unread sample is, or was, ready."""
        self.last_edge_s = self.due_s
        self.ended = False
        """A simulated signal ran out."""

    def collect(self, count: int, read: Callable[[], list[int]]) -> tuple[bytearray, list[int]]:
        """Call `read` once a period for at least `count` periods. Returns the replies and the period of each."""
        wait, now, period_s, due_s = self._wait, self._clock.now, self._period_s, self.due_s
        patience_s, pull_s = period_s / 2, period_s * _PULL
        replies, periods = bytearray(), []
        period = 0
        now_s = now()
        while period < count:
            timeout_s = due_s + patience_s - now_s
            ready_s = wait(timeout_s if timeout_s > 0 else 0.0)
            skipped = 0
            if ready_s is None:
                ready_s = due_s
            else:
                error_s = ready_s - due_s
                if not -patience_s < error_s < patience_s:
                    skipped = round(error_s / period_s)
                    error_s -= skipped * period_s
                due_s += pull_s if error_s > pull_s else -pull_s if error_s < -pull_s else error_s
                self.last_edge_s = ready_s
                if skipped < 0:  # this edge's sample is already read
                    if timeout_s > 0:
                        now_s = now()
                        continue
                    skipped, ready_s = 0, due_s
            try:
                replies.extend(read())
            except EOFError:
                self.ended = True
                break
            now_s = now()
            if now_s - ready_s >= period_s:  # the chip moved on before the read
                skipped += int((now_s - ready_s) / period_s)
            periods.append(period + skipped)
            period += skipped + 1
            due_s += (skipped + 1) * period_s
        self.due_s = due_s
        return replies, periods
