"""Matches found waves to marked ones and sums up the result."""

from dataclasses import dataclass, field

import numpy as np

from edge.lab.ecg.fingerprints import nearest
from edge.lab.transform import Floats, Indices

TOLERANCE_S = 0.15
COUNTS_HEAD = "marked missed  extra    sens    prec      F1"
BOUNDARIES_HEAD = "     onset ms       peak ms        end ms"


def match(true_s: Floats, found_s: Floats) -> tuple[Indices, Indices]:
    """The indices of the pairs that are each other's nearest and within the tolerance."""
    if not (len(true_s) and len(found_s)):
        return np.empty(0, np.intp), np.empty(0, np.intp)
    partner = nearest(found_s, true_s)
    mutual = nearest(true_s, found_s)[partner] == np.arange(len(true_s))
    paired = np.flatnonzero(mutual & (np.abs(found_s[partner] - true_s) <= TOLERANCE_S))
    return paired, partner[paired]


@dataclass
class Tally:
    hits: int = 0
    missed: int = 0
    extra: int = 0
    errors_s: list[Floats] = field(default_factory=list)

    def add(self, true: Floats, found: Floats, span_s: tuple[float, float]) -> None:
        """Rows of onset, peak and end. A wave found outside the marked span counts only if it matches a mark."""
        found = found[np.argsort(found[:, 1])]
        paired, partner = match(true[:, 1], found[:, 1])
        unpaired_s = np.delete(found[:, 1], partner)
        self.hits += len(paired)
        self.missed += len(true) - len(paired)
        self.extra += int(np.sum((unpaired_s >= span_s[0]) & (unpaired_s <= span_s[1])))
        self.errors_s.append(found[partner] - true[paired])

    @property
    def f1(self) -> float:
        return 2 * self.hits / max(2 * self.hits + self.missed + self.extra, 1)

    def counts(self) -> str:
        sensitivity, precision = (self.hits / max(self.hits + wrong, 1) for wrong in (self.missed, self.extra))
        numbers = f"{self.hits + self.missed:6d} {self.missed:6d} {self.extra:6d}"
        return f"{numbers} {sensitivity:7.4f} {precision:7.4f} {self.f1:7.4f}"

    def boundaries(self) -> str:
        columns_ms = [1000 * column[np.isfinite(column)] for column in np.vstack(self.errors_s).T]
        return " ".join(f"{ms.mean():+6.1f} ± {ms.std():4.1f}" if len(ms) else " " * 13 for ms in columns_ms)
