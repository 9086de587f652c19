"""Describes the C extensions to cffi. setup.py builds them at install time."""

import re
from pathlib import Path

from cffi import FFI

# Relative, because setuptools builds from the project's root and refuses absolute source paths.
SOURCES = Path("csrc")


def extension(header: Path, *flags: str) -> FFI:
    """Everything in the header's folder, as the module edge.wavelet._HEADER."""
    ffi = FFI()
    # cffi has no preprocessor: it takes the header's numeric constants but not its guard and includes.
    ffi.cdef(re.sub(r"^#(?!define \w+ \d).*$", "", header.read_text(encoding="utf-8"), flags=re.M))
    ffi.set_source(
        f"edge.wavelet._{header.stem}",
        f'#include "{header.name}"',
        sources=sorted(str(path) for path in header.parent.glob("*.c")),
        depends=sorted(str(path) for path in header.parent.glob("*.h")),
        include_dirs=[str(header.parent)],
        libraries=["m"],
        extra_compile_args=["-std=c11", "-fvisibility=hidden", *flags],
    )
    return ffi


# The bank's vector paths are written by hand, which leaves the portable one as an honest yardstick.
morlet = extension(SOURCES / "morlet.h", "-O2", "-fno-tree-vectorize")
vitals = extension(SOURCES / "vitals" / "vitals.h", "-O3", "-fno-math-errno", "-fno-trapping-math", "-ffp-contract=off")
