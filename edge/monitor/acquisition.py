"""The monitor's end of the acquisition process: an unbroken stream of blocks, whatever happens to the chip or to it."""

import contextlib
import os
import pickle
import select
import socket
import subprocess
import sys
import time
from collections.abc import Generator, Iterator
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from edge.drivers.gain import Gain
from edge.errors import InputError, PulseridgeError
from edge.monitor.faults import Fault
from edge.monitor.sampler import BLOCK_S, LENGTH, Ended, Opened, Orders, Parcel, Trouble, pack
from edge.vitals.types import Block, State

QUIET_S = 2.0
"""Without a word from the process for this long, time goes on without it."""
HUNG_S = 5.0
START_S = 30.0
RESTART_PAUSE_S = 1.0

PROCESS_FAULT = Fault("acquisition", "Sampling stopped", "the acquisition process stopped, and is started again")
DATA_READY_FAULT = Fault(
    "data_ready", "Check DRDY wire", "no data-ready pulses arrive, so reads are timed by the host; check the DRDY wire"
)
_START = "import sys; from edge.monitor.sampler import main; main(int(sys.argv[1]))"


@dataclass(frozen=True)
class Delivery:
    block: Block
    lost: int = 0
    gain: Gain | None = None
    """Set when it has changed."""
    fault: Fault | None = None


class _Process:
    """A fresh interpreter, not a fork, so that it inherits no locks, threads or GPIO lines."""

    def __init__(self, orders: Orders) -> None:
        self._channel, far_end = socket.socketpair()
        self._received = bytearray()
        with far_end:
            self.child = subprocess.Popen(
                [sys.executable, "-P", "-c", _START, str(far_end.fileno())],
                stdout=subprocess.DEVNULL,
                pass_fds=[far_end.fileno()],
                env=os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)},
                process_group=0,  # Ctrl-C is for the monitor, which then stops this in good order
            )
        with contextlib.suppress(ConnectionError):
            self._channel.sendall(pack(orders))

    def receive(self, timeout_s: float) -> object | None:
        """The next message, or None if none comes in time. Raises EOFError once the process is gone."""
        received = self._received
        while len(received) < LENGTH.size or len(received) < (end := LENGTH.size + LENGTH.unpack_from(received)[0]):
            if not select.select([self._channel], [], [], timeout_s)[0]:
                return None
            try:
                data = self._channel.recv(65536)
            except ConnectionError:
                data = b""
            if not data:
                raise EOFError
            received += data
        message = pickle.loads(received[LENGTH.size : end])
        del received[:end]
        return message

    def is_frozen(self) -> bool:
        pid, status = os.waitpid(self.child.pid, os.WUNTRACED | os.WNOHANG)
        return pid != 0 and os.WIFSTOPPED(status)

    def stop(self, patience_s: float) -> None:
        self.child.terminate()  # first, or the closed channel would look like our death
        self._channel.close()
        for _ in range(2):
            with contextlib.suppress(subprocess.TimeoutExpired):
                self.child.wait(patience_s)
            self.child.kill()


class Acquisition:
    """Iterate for deliveries. None comes instead, a few times a second, while there is nothing to deliver yet."""

    def __init__(self, orders: Orders) -> None:
        self.board, self.rate_hz = orders.board, orders.board.sensor.rate_hz
        self._orders, self._has_red = orders, orders.has_red
        self._next_s: float | None = None
        """When the next sample is due, on the sensor's clock."""
        self._fault: Fault | None = None
        self._new_gain: Gain | None = None
        self._is_running = False

    def __enter__(self) -> Self:
        self._process = _Process(self._orders)
        return self

    def __exit__(self, *_: object) -> None:
        self._process.stop(patience_s=2)

    @property
    def pid(self) -> int:
        return self._process.child.pid

    def __iter__(self) -> Iterator[Delivery | None]:
        while True:
            try:
                self._fault = yield from self._listen()
            except EOFError:
                self._fault = PROCESS_FAULT
            if self._fault is None:
                return
            if self._next_s is None:
                raise PulseridgeError("the acquisition process did not start")
            self._process.stop(patience_s=0.2)
            for _ in range(round(RESTART_PAUSE_S / BLOCK_S)):
                time.sleep(BLOCK_S * self._orders.real_time)
                yield from self._fill(self._next_s + BLOCK_S)
            self._process = _Process(replace(self._orders, start_s=self._next_s))

    def _listen(self) -> Generator[Delivery | None, None, Fault | None]:
        """Returns why the process must be replaced, or None when the signal has ended."""
        heard_at, patience_s, accounted_s = time.monotonic(), START_S, 0.0
        while True:
            message = self._process.receive(2.5 * BLOCK_S)
            if message is None:
                quiet_s = time.monotonic() - heard_at
                # Off real time, silence may only mean a busy machine, and must not change the results.
                if quiet_s > patience_s if self._orders.real_time else self._process.is_frozen():
                    return PROCESS_FAULT
                if self._orders.real_time and self._next_s is not None and quiet_s > QUIET_S:
                    self._fault = PROCESS_FAULT
                    yield from self._fill(self._next_s + quiet_s - accounted_s)
                    accounted_s = quiet_s
                yield None
                continue
            heard_at, patience_s, accounted_s = time.monotonic(), HUNG_S, 0.0
            match message:
                case Parcel():
                    yield from self._fill(message.start_s)
                    yield from self._deliver(message)
                case Opened(now_s) if self._next_s is None:
                    self._next_s = now_s
                case Trouble(now_s, error):
                    self._fault = Fault(error.name, error.headline, str(error))
                    yield from self._fill(now_s)
                case Ended(None):
                    return None
                case Ended(PulseridgeError() as error) if self._next_s is None or isinstance(error, InputError):
                    raise error
                case Ended(error):
                    return replace(PROCESS_FAULT, message=str(error))

    def _fill(self, until_s: float) -> Iterator[Delivery]:
        """Keep the time base true over samples that never came."""
        assert self._next_s is not None
        missing = round((until_s - self._next_s) * self.rate_hz)
        while missing > 0:
            count = min(missing, self.rate_hz)
            missing -= count
            self._next_s += count / self.rate_hz
            nothing = np.full(count, np.nan)
            block = Block(
                nothing, nothing if self._has_red else None, fault=State.SENSOR_FAULT if self._fault else None
            )
            yield Delivery(block, count if self._is_running and not self._fault else 0, fault=self._fault)

    def _deliver(self, parcel: Parcel) -> Iterator[Delivery]:
        assert self._next_s is not None
        ir, red = np.frombuffer(parcel.light).reshape(2, -1)
        late = max(0, round((self._next_s - parcel.start_s) * self.rate_hz))  # their time has been filled already
        self._new_gain = parcel.new_gain or self._new_gain
        if late >= len(ir):
            return
        self._next_s = parcel.start_s + len(ir) / self.rate_hz
        gain, self._new_gain, self._fault, self._is_running = self._new_gain, None, None, True
        state = State(parcel.condition) if parcel.condition else None
        block = Block(ir[late:], red[late:] if self._has_red else None, gain is not None, state)
        yield Delivery(block, parcel.lost, gain, _fault_of(parcel))


def _fault_of(parcel: Parcel) -> Fault | None:
    match parcel.condition:
        case State.NO_PROBE:
            return Fault("no_probe", "", f"the probe fails its test: {parcel.diagnosis}", 1)
        case State.TOO_MUCH_LIGHT:
            return Fault("too_much_light", "", "room light swamps the probe", 1)
    return DATA_READY_FAULT if parcel.timed else None
