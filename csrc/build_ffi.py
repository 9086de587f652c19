"""Describes the C extension to cffi. setup.py builds it at install time."""

import re
from pathlib import Path

from cffi import FFI

# Relative, because setuptools builds from the project's root and refuses absolute source paths.
SOURCES = Path("csrc")

# cffi has no preprocessor: it takes the header's numeric constants but not its guard and includes.
declarations = re.sub(r"^#(?!define \w+ \d).*$", "", (SOURCES / "morlet.h").read_text(encoding="utf-8"), flags=re.M)

ffi = FFI()
ffi.cdef(declarations)
ffi.set_source(
    "edge.wavelet._morlet",
    '#include "morlet.h"',
    sources=sorted(str(path) for path in SOURCES.glob("*.c")),
    depends=sorted(str(path) for path in SOURCES.glob("*.h")),
    include_dirs=[str(SOURCES)],
    # The vector paths are written by hand, which leaves the portable one as an honest yardstick.
    extra_compile_args=["-std=c11", "-O2", "-fno-tree-vectorize", "-fvisibility=hidden"],
)
