import pytest

from tools.lab.score_classifier import blood_pressure_rows, fibrillation_rows, write_table

ODD = r"_$\irregular$"  # Matplotlib would hide this label, or fail on it


@pytest.fixture(scope="module")
def cohort(tmp_path_factory, light, write_recording):
    folder = tmp_path_factory.mktemp("cohort")
    lines = ["file,label,person,age,sex"]
    for person in range(14):
        samples = light(15, 50, fibrillation=bool(person % 2), pulse_bpm=65 + person, seed=person)
        write_recording(folder / f"{person}.csv", samples, 50)
        lines.append(f"{person}.csv,{ODD if person % 2 else 'even'},p{person},{40 + person},{'fm'[person % 4 // 2]}")
    (folder / "cases.csv").write_text("\n".join(lines[:-2]))
    (folder / "new.csv").write_text("\n".join([lines[0], *lines[-2:]]))
    return folder


def test_train_then_classify_new_people(lab, cohort, tmp_path):
    model = tmp_path / "model.json"
    inputs = ("--feature", "pulse_variability_pct", "--column", "Age", "--column", "sex", "--reduce", "lda")
    report = lab("train", cohort / "cases.csv", *inputs, "--model", model, "--out", tmp_path / "t.png", "--json")
    assert report["inputs"] == ["log10 pulse_variability_pct", "age", "sex = f", "sex = m"]
    assert report["classes"][ODD]["auc"]["low"] < 0.95 < report["classes"][ODD]["auc"]["value"]
    answers = lab("classify", model, "--table", cohort / "new.csv", "--out", tmp_path / "c.svg", "--json")
    assert [answer["class"] for answer in answers] == ["even", ODD]

    one = ("classify", model, cohort / "13.csv", "--value", "sex", "f")
    assert ODD in lab(*one, "--value", "age", 50)
    assert "no answer: unlike the training cases in age" in lab(*one, "--value", "age", 500)
    assert "no answer: missing" in lab(*one, "--value", "age", 50, "--duration", 2)
    assert "--value for age, sex" in lab(*one, status=2)
    assert "--force" in lab("train", cohort / "cases.csv", "--model", model, status=2)


def test_default_features_that_the_recordings_cannot_give_are_dropped(lab, cohort):
    inputs = lab("train", cohort / "cases.csv", "--duration", 3, "--json")["inputs"]
    assert "crest_time_s" in inputs
    assert not any("variability" in name for name in inputs)


def test_one_recording_cannot_be_two_people(lab, cohort):
    (table := cohort / "copied.csv").write_text((cohort / "cases.csv").read_text() + "\n0.csv,even,other,40,f")
    assert lab("train", table, "--feature", "entropy@2", "--json")["classes"]["even"]["people"] == 6


@pytest.mark.parametrize(
    ("old", "new", "options", "cause"),
    [
        ("person", "who", "", "no column named person"),
        ("0.csv", "gone.csv", "", "line 2: cannot read"),
        ("p1,", ",", "", "line 3: person is blank"),
        ("even,p2", "Even,p2", "", "elsewhere spelled"),
        ("even,p2", "rare,p2", "--feature none --column age", "'rare' has usable cases from 1"),
        (ODD, "even", "--feature none --column age", "two classes"),
        ("", "", "--feature size", "no feature 'size'"),
        ("", "", "--feature none", "nothing to learn"),
        ("", "", "--column label", "the label itself"),
        ("", "", "--sensitivity ill 0.9", "no class 'ill'"),
        ("", "", "--feature power@0.01", "no row gives"),
    ],
)
def test_a_bad_table_is_named_and_leaves_no_model(lab, cohort, tmp_path, old, new, options, cause):
    (table := cohort / f"{tmp_path.name}.csv").write_text((cohort / "cases.csv").read_text().replace(old, new))
    assert cause in lab("train", table, "--model", tmp_path / "model.json", *options.split(), status=2)
    assert not any(tmp_path.iterdir())


def test_a_file_that_is_no_model_is_refused(lab, cohort):
    assert "not a whole model" in lab("classify", cohort / "0.csv", cohort / "1.csv", status=2)


def test_real_fibrillation_is_told_apart(lab, data_dir, tmp_path):
    rows = (row for row in fibrillation_rows(data_dir.resolve() / "mimic-perform") if row["start_s"] == 0)
    report = lab("train", write_table(tmp_path / "cases.csv", rows), "--feature", "pulse_variability_pct", "--json")
    assert report["answered"] >= 22
    assert report["classes"]["fibrillation"]["auc"]["value"] > 0.85


def test_age_alone_says_something_of_real_hypertension(lab, data_dir, tmp_path):
    table = write_table(tmp_path / "cases.csv", blood_pressure_rows(data_dir.resolve() / "ppg-bp"))
    auc = lab("train", table, "--feature", "none", "--column", "age", "--json")["classes"]["hypertensive"]["auc"]
    assert 0.5 < auc["low"] < 0.75 < auc["high"]  # 0.75 is the AUC of age itself
