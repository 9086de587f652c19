"""NeuroKit2's answers, for comparison. Runs on its own, in any Python that has NeuroKit2.

Reads a pickled list of (samples, rate in Hz, whether to delineate) from standard input, and writes for each lead a
JSON object of rows of onset, peak and end in seconds.
"""

import json
import pickle
import sys
import warnings

import neurokit2
import numpy as np


def find_waves(samples: list[float], rate_hz: int, delineate: bool) -> dict[str, list[list[float]]]:
    lead = neurokit2.ecg_clean(samples, rate_hz)
    peaks = neurokit2.ecg_peaks(lead, rate_hz)[1]["ECG_R_Peaks"]
    marks = {"ECG_R_Peaks": peaks}
    if delineate:
        try:
            marks |= neurokit2.ecg_delineate(lead, peaks, rate_hz, method="dwt")[1]
        except (ValueError, IndexError, ZeroDivisionError) as error:
            print(f"NeuroKit2 could not delineate a lead: {error}", file=sys.stderr)
    waves = {}
    for name, letter in (("p", "P"), ("qrs", "R"), ("t", "T")):
        rows = np.full((len(peaks), 3), np.nan)
        for column, part in enumerate(("Onsets", "Peaks", "Offsets")):
            found = marks.get(f"ECG_{letter}_{part}", [])
            rows[: len(found), column] = found
        waves[name] = (rows[np.isfinite(rows[:, 1])] / rate_hz).tolist()
    return waves


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    leads = [find_waves(*lead) for lead in pickle.load(sys.stdin.buffer)]
    json.dump({"version": neurokit2.__version__, "leads": leads}, sys.stdout)
