"""The acquisition process. It runs the driver and posts what it reads, and on real time never waits for the monitor."""

import contextlib
import gc
import os
import pickle
import signal
import socket
import struct
from dataclasses import dataclass
from typing import NamedTuple, Protocol

from edge.drivers.afe44x0 import Afe44x0, Samples
from edge.drivers.board import Board
from edge.drivers.errors import SensorError
from edge.drivers.gain import Gain
from edge.drivers.ports import Rig
from edge.errors import PulseridgeError

BLOCK_S = 0.2
RETRY_S = 1.0
BACKLOG_BYTES = 2_000_000
REAL_TIME_PRIORITY = 20
LENGTH = struct.Struct("<I")


class Source(Protocol):
    """Real hardware or a simulation. It is pickled to reach the process."""

    def open(self, board: Board, start_s: float = 0.0) -> Rig: ...


@dataclass(frozen=True)
class Orders:
    source: Source
    board: Board
    real_time: bool
    has_red: bool = True
    start_s: float = 0.0
    display: str = "none"
    """The `--display` to clear if the monitor dies without a word."""


@dataclass(frozen=True)
class Opened:
    now_s: float


class Parcel(NamedTuple):
    """What the monitor needs of the driver's `Samples`, in plain types, which pickle several times faster."""

    start_s: float
    light: bytes
    """Infrared and then red, as float64."""
    lost: int
    new_gain: Gain | None
    condition: str | None
    diagnosis: str | None
    timed: bool

    @classmethod
    def of(cls, samples: Samples) -> "Parcel":
        return cls(
            samples.start_s,
            samples.ir.tobytes() + samples.red.tobytes(),
            samples.lost,
            samples.gain if samples.gain_changed else None,
            samples.condition,
            samples.diagnosis.describe() if samples.diagnosis else None,
            samples.timed,
        )


@dataclass(frozen=True)
class Trouble:
    """There are no samples up to `now_s`."""

    now_s: float
    error: SensorError


@dataclass(frozen=True)
class Ended:
    """The simulated signal is over, or `error` prevents any."""

    error: PulseridgeError | None = None


def pack(message: object) -> bytes:
    body = pickle.dumps(message, pickle.HIGHEST_PROTOCOL)
    return LENGTH.pack(len(body)) + body


class Outbox:
    """Keeps what the socket will not take. Past a few minutes it drops messages, whose times then show the gap."""

    def __init__(self, channel: socket.socket, may_wait: bool) -> None:
        self._channel = channel
        self._backlog = bytearray()
        self.is_dismissed = False
        channel.setblocking(may_wait)

    def dismiss(self, *_: object) -> None:
        """The next `post` raises, so that the driver leaves between two transfers and turns the LEDs off."""
        self.is_dismissed = True

    def post(self, message: object) -> None:
        if self.is_dismissed:
            raise ConnectionAbortedError
        if len(self._backlog) < BACKLOG_BYTES:
            self._backlog += pack(message)
        try:
            while self._backlog:
                del self._backlog[: self._channel.send(self._backlog)]
        except BlockingIOError:
            pass

    def end(self, error: PulseridgeError | None = None) -> None:
        self._channel.setblocking(True)
        self._channel.sendall(self._backlog + pack(Ended(error)))


def sample(orders: Orders, outbox: Outbox) -> None:
    with (
        contextlib.closing(orders.source.open(orders.board, orders.start_s)) as rig,
        Afe44x0(orders.board, rig.spi, rig.gpio, rig.clock) as sensor,
        contextlib.suppress(EOFError),
    ):
        outbox.post(Opened(rig.clock.now()))
        while True:
            try:
                for samples in sensor.blocks(BLOCK_S):
                    outbox.post(Parcel.of(samples))
                return
            except SensorError as error:
                sensor.stop()
                for _ in range(round(RETRY_S / BLOCK_S)):
                    outbox.post(Trouble(rig.clock.now(), error))
                    rig.clock.sleep(BLOCK_S)


def main(descriptor: int) -> None:
    with socket.socket(fileno=descriptor) as channel, contextlib.suppress(ConnectionError, EOFError):
        with channel.makefile("rb") as stream:
            stream.read(LENGTH.size)
            orders: Orders = pickle.load(stream)
        outbox = Outbox(channel, may_wait=not orders.real_time)
        signal.signal(signal.SIGTERM, outbox.dismiss)
        if orders.real_time:
            gc.freeze()  # a full collection over the imported modules takes several sample periods
            with contextlib.suppress(OSError, AttributeError):
                os.sched_setscheduler(0, os.SCHED_FIFO, os.sched_param(REAL_TIME_PRIORITY))
        try:
            outbox.end(_outcome(orders, outbox))
        except ConnectionError:
            if not outbox.is_dismissed:
                _clear_up_after_monitor(orders)


def _clear_up_after_monitor(orders: Orders) -> None:
    from edge.monitor.displays import clear  # late, so that this process stays small

    if orders.display != "terminal":
        with contextlib.suppress(PulseridgeError, OSError):
            clear(orders.display, orders.board)


def _outcome(orders: Orders, outbox: Outbox) -> PulseridgeError | None:
    try:
        sample(orders, outbox)
    except PulseridgeError as error:
        return error
    return None
