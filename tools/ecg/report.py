"""Prints the scores of held-out records, with NeuroKit2's on the same leads."""

import json
import pickle
import subprocess
from collections import defaultdict
from pathlib import Path

import numpy as np

from edge.lab.ecg import Ecg
from tools.ecg.score import BOUNDARIES_HEAD, COUNTS_HEAD, Tally, match
from tools.ecg.synthetic import Marked

WAVES = ("p", "qrs", "t")
PACED = ("102", "104", "107", "217")
"""The records of mitdb that are left out of its totals, as is the custom."""


def ask_rival(python: str, leads: dict[str, Marked]) -> dict[str, dict[str, Ecg]]:
    question = [(lead.samples.tolist(), round(lead.rate_hz), lead.has_waves) for lead in leads.values()]
    script = Path(__file__).with_name("rival.py")
    run = subprocess.run([python, "-P", script], input=pickle.dumps(question), capture_output=True, check=False)
    if run.returncode:
        print(f"NeuroKit2 is left out (see --rival-python): {run.stderr.decode().splitlines()[-1]}")
        return {}
    print(run.stderr.decode(), end="")
    answer = json.loads(run.stdout)
    found = (Ecg(labels="", **{wave: np.reshape(lead[wave], (-1, 3)) for wave in WAVES}) for lead in answer["leads"])
    return {f"NeuroKit2 {answer['version']}": dict(zip(leads, found, strict=True))}


def print_waves(leads: dict[str, Marked], methods: dict[str, dict[str, Ecg]]) -> None:
    print(f"\n{f'ludb, lead ii, {len(leads)} records':32}{COUNTS_HEAD} {BOUNDARIES_HEAD}")
    for wave in WAVES:
        for method, found in methods.items():
            tally = Tally()
            for name, lead in leads.items():
                tally.add(getattr(lead, wave), getattr(found[name], wave), lead.span_s)
            print(f"{wave.upper():4}{method:28}{tally.counts()} {tally.boundaries()}")


def print_beats(leads: dict[str, Marked], methods: dict[str, dict[str, Ecg]]) -> None:
    tallies: dict[tuple[str, str], Tally] = defaultdict(Tally)
    for name, lead in leads.items():
        for method, found in methods.items():
            ecg = found[name]
            rows = [name] * bool(ecg.labels) + [method] * (name.removeprefix("mitdb ") not in PACED)
            for row in rows:
                tallies["QRS", row].add(lead.qrs, ecg.qrs, lead.span_s)
                if ecg.labels:
                    _add_ventricular(tallies["V", row], lead, ecg, ignored="")
            if ecg.labels and method in rows:
                _add_ventricular(tallies["V", "  ignoring fusion beats"], lead, ecg, ignored="F")
    print(f"\n{'mitdb, first lead':32}{COUNTS_HEAD}")
    for kind, row in sorted(tallies, key=lambda key: (key[0], key[1] not in leads)):
        print(f"{kind:4}{row:28}{tallies[kind, row].counts()}")


def _add_ventricular(tally: Tally, lead: Marked, ecg: Ecg, ignored: str) -> None:
    """A false beat called V is an extra, and a ventricular beat that was never found is a miss."""
    true, called = np.array(list(lead.labels)), np.array(list(ecg.labels)) == "V"
    paired, partner = match(lead.qrs[:, 1], ecg.beats_s)
    called[partner[true[paired] == ignored]] = False
    tally.add(lead.qrs[true == "V"], ecg.qrs[called], lead.span_s)
