"""Builds bank_replay.c for this processor or a Raspberry Pi's, and plays designs and samples through it."""

import os
import shutil
import subprocess
import tempfile
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from edge.wavelet.native import NativeBank

SOURCES = Path(__file__).parents[1] / "csrc"
REPLAY = Path(__file__).with_suffix(".c")
C_FLAGS = ("-std=c11", "-O2", "-fno-tree-vectorize", "-Wall", "-Wextra", "-Wconversion", "-Werror", f"-I{SOURCES}")

Job = tuple[NativeBank, Sequence[NDArray]]


@dataclass(frozen=True)
class Target:
    """A compiler with its flags, and the emulator that runs what it makes."""

    compiler: tuple[str, ...]
    emulator: tuple[str, ...] = ()

    def obstacle(self) -> str | None:
        """What this machine lacks for it, if anything."""
        if missing := [tool for tool in (*self.compiler[:1], *self.emulator[:1]) if not shutil.which(tool)]:
            return f"not installed: {', '.join(missing)}"
        with tempfile.TemporaryDirectory() as folder:
            command = [*self.compiler, "-x", "c", "-", "-o", f"{folder}/empty"]
            if subprocess.run(command, input=b"int main(void) {}", capture_output=True).returncode:
                return f"a library is not installed: `{' '.join(self.compiler)}` cannot link an empty program"
        return None

    def build(self, folder: Path, main: Path = REPLAY, library: Path = SOURCES) -> Path:
        program, sources = folder / main.stem, [main, *sorted(library.glob("*.c"))]
        subprocess.run([*self.compiler, *C_FLAGS, *sources, "-lm", "-o", program], check=True)
        return program

    def execute(self, program: Path, *arguments: str, stdin: bytes = b"") -> subprocess.CompletedProcess[bytes]:
        # The leak checker traces the process, which an emulator cannot do.
        environment = os.environ | ({"ASAN_OPTIONS": "detect_leaks=0"} if self.emulator else {})
        command = [*self.emulator, str(program), *arguments]
        result = subprocess.run(command, input=stdin, capture_output=True, env=environment, timeout=600)
        if result.returncode:
            raise RuntimeError(f"{program.name} exited with {result.returncode}: {result.stderr.decode()}")
        return result

    def run(self, program: Path, jobs: Sequence[Job], path: str | None = None) -> tuple[str, NDArray[np.int32]]:
        """The path that ran, and the output of every block that the bank accepted."""
        result = self.execute(program, *([path] if path else []), stdin=encode(jobs))
        return result.stderr.decode().strip(), np.frombuffer(result.stdout, np.int32)


# At a fixed address, because some kernels would load the program where the address sanitizer keeps its heap.
SANITIZERS = ("-fsanitize=address,undefined,float-cast-overflow", "-fno-sanitize-recover=all", "-no-pie")
SANITIZED = Target(("gcc", *SANITIZERS))
AARCH64 = Target(("aarch64-linux-gnu-gcc", "-static"), ("qemu-aarch64", "-cpu", "cortex-a53"))
ARMV7 = Target(("arm-linux-gnueabihf-gcc", "-static", "-mfpu=neon"), ("qemu-arm", "-cpu", "cortex-a7"))
# Debian's hard-float C library needs armv7, so only a build on the soft-float one runs on the first Pi's processor.
ARMV6 = Target(
    ("arm-linux-gnueabi-gcc", "-static", "-march=armv6+fp", "-mfloat-abi=softfp"), ("qemu-arm", "-cpu", "arm1176")
)


def encode(jobs: Sequence[Job]) -> bytes:
    """Each job's design and blocks, as int32 words in the order that bank_replay.c reads them."""
    words: list = [len(jobs)]
    for bank, blocks in jobs:
        words += [bank.channels, len(bank.levels)]
        for level in bank.levels:
            words.append(level.hop)
            for array in (level.half_lengths, level.delays, level.taps, level.halfband):
                words += [array.size, array]
        words.append(len(blocks))
        for block in blocks:
            words += [block.size, block]
    return b"".join(np.asarray(word, np.int32).tobytes() for word in words)
