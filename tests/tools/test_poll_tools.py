import json

import numpy as np
import pytest

from tools import score
from tools.poll import evaluate, fibrillation, physionet, population
from tools.poll.examples import synthetic_example
from tools.poll.recordings import find_labelled


@pytest.mark.parametrize(("name", "mae", "rms", "coverage"), [("bidmc", 0.75, 1.2, 0.9), ("marsh", 1.0, 1.4, 0.88)])
def test_the_engine_keeps_its_cross_validated_accuracy(data_dir, name, mae, rms, coverage):
    assessments = [evaluate.assess(recording) for recording in find_labelled([data_dir / name])]
    assert {one.group for one in assessments} == {f"{name} (cross-validated)"}
    figures = score.summarize([one.scores for one in assessments])
    assert figures["guess"]["mae"] <= mae
    assert figures["shown"]["rms"] <= rms and figures["shown"]["coverage"] >= coverage
    assert figures["pulse"]["mae"] <= 1.3 and figures["pulse"]["coverage"] >= 0.97
    assert sum(one.pauses.count(False) for one in assessments) < sum(one.duration_s for one in assessments) / 3600
    if name == "bidmc":
        assert figures["breath_f1"]["f1"] >= 0.9 and figures["beat_f1"]["f1"] >= 0.99


def test_in_real_fibrillation_the_rate_is_right_or_withheld(data_dir):
    headers = sorted((data_dir / "mimic-perform").glob("mimic_perform_af_*.hea"))
    errors_bpm = np.concatenate([fibrillation.assess(header)[0] for header in headers])
    assert len(errors_bpm) > 4000
    assert np.count_nonzero(np.abs(errors_bpm) > 2) < 0.002 * len(errors_bpm)


def test_no_patient_is_in_two_folds(data_dir):
    recordings = find_labelled([data_dir / "bidmc"])
    patients = {recording.reference["patient"] for recording in recordings}
    assert len({(recording.reference["patient"], recording.fold) for recording in recordings}) == len(patients)
    assert len(patients) < len(recordings)


def test_physionet_files_give_the_same_references(data_dir, tmp_path):
    physionet.convert(data_dir / "files" / "bidmc_01_Signals.csv", tmp_path)
    ours, theirs = (json.loads((folder / "bidmc_01.json").read_text()) for folder in (tmp_path, data_dir / "bidmc"))
    assert (ours["breaths_s"], ours["pulse_bpm"]) == (theirs["breaths_s"], theirs["pulse_bpm"])
    (waveform, rate_hz), (whole, _) = (find_labelled([folder])[0].read() for folder in (tmp_path, data_dir / "bidmc"))
    assert rate_hz == 125
    np.testing.assert_array_equal(waveform, whole[: len(waveform)])


def test_the_population_covers_every_pulse_to_breath_ratio():
    patients = [population.random_patient(seed) for seed in range(400)]
    ratios = [patient.pulse_bpm[0][1] / patient.breath_bpm[0][1] for patient in patients]
    assert np.histogram(ratios, np.geomspace(2.2, 20, 9))[0].min() >= 5


def test_a_training_example_has_an_answer_for_each_second():
    example = synthetic_example(3)
    assert len({len(column) for column in example}) == 1
    assert np.isfinite(example.features).all() and len(example.times_s) > 200
