"""`pulseridge`, with the simulated chip's CPU time written to the file $METER whenever the sampler gets SIGUSR1."""

import os
import signal
from pathlib import Path
from typing import Any

import edge.sim.host


class MeteredSimulator(edge.sim.host.Simulator):
    def open(self, board: Any, start_s: float = 0.0) -> Any:
        from edge.sim.simulation import Simulation

        bench = Simulation(self.scenario, self.speed, metered=True).open(board, start_s)
        meter, path = bench.meter, Path(os.environ["METER"])
        assert meter
        signal.signal(signal.SIGUSR1, lambda *_: path.write_text(f"{meter.chip_cpu_s} {meter.waking_cpu_s}"))
        return bench


def main() -> None:
    from edge.cli.main import main as pulseridge

    edge.sim.host.Simulator = MeteredSimulator  # type: ignore[misc]
    pulseridge()
