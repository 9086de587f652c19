import numpy as np
import pytest

from edge.errors import InputError
from edge.sim.finger import Finger
from edge.sim.patient import Patient

STILL = {"baseline_depth": 0, "amplitude_depth": 0, "frequency_depth": 0, "wander": 0, "beat_jitter": 0, "noise": 0}


def test_the_light_is_the_same_however_it_is_read():
    patient = Patient(ectopic_share=0.1, motion=((5, 3),), vasomotor_depth=1)
    finger = Finger(patient, 100)
    pieces = [finger.read(count) for count in (1, 0, 798, 2, 2199)]
    np.testing.assert_array_equal(np.concatenate(pieces, axis=1), Finger(patient, 100).read(3000))


@pytest.mark.parametrize(("spo2_pct", "ratio"), [(100, 0.4), (85, 1.0), (70, 1.6)])
def test_the_light_has_the_stated_perfusion_and_ratio(spo2_pct, ratio):
    red, ir = np.log(Finger(Patient(spo2_pct=spo2_pct, perfusion_pct=1.5, **STILL), 250).read(2500))[:, 1250:]
    assert np.ptp(ir) == pytest.approx(0.015, rel=0.02)
    assert np.ptp(red) / np.ptp(ir) == pytest.approx(ratio)


def test_beats_and_breaths_follow_their_curves_and_pauses():
    finger = Finger(Patient(pulse_bpm=((0, 60), (100, 120)), breath_jitter=0, pauses=((40, 25),), **STILL), 25)
    finger.read(2500)
    assert np.count_nonzero(np.array(finger.beats_s) < 100) == pytest.approx(150, abs=1)
    assert sorted(set(np.diff(finger.breaths_s).round(6))) == [4, 29]


@pytest.mark.parametrize(
    "wrong", [{"pulse_bpm": 5}, {"pauses": 3}, {"breath_bpm": [[9, 12], [1, 15]]}, {"noise": "loud"}]
)
def test_an_impossible_patient_is_refused_by_name(wrong):
    with pytest.raises(InputError, match=next(iter(wrong))):
        Patient(**wrong)
