import json
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import norm

from edge.errors import InputError
from edge.lab.classifier.bayes import NO_ANSWER, Cases, Classifier, Policy
from edge.lab.classifier.inputs import Recipe, find_categories
from edge.lab.classifier.model import Model
from edge.lab.classifier.scores import auc_estimate, evaluate, share_estimate
from edge.lab.classifier.table import read_table

# Version 1 must open for ever.
FIRST_VERSION = {
    "format": "pulseridge-classifier",
    "version": 1,
    "recipe": {"features": [], "omega0": 3.0, "columns": {"age": None}},
    "classifier": {
        "classes": ["a", "b"],
        "limits": [[0], [100]],
        "centre": [50],
        "projection": [[0.1]],
        "points": [[-1], [1]],
        "labels": [0, 1],
        "weights": [1, 1],
        "bandwidths": [[1], [1]],
        "priors": [0.5, 0.5],
        "risks": [[0, 1], [1, 0]],
        "threshold": None,
    },
}


def gaussians(means, count=300, noise_columns=0):
    labels = np.arange(len(means)).repeat(count)
    points = np.random.default_rng(1).standard_normal((labels.size, 1 + noise_columns))
    points[:, 0] += np.array(means)[labels]
    return Cases(points, labels, np.arange(labels.size), tuple("abc"[: len(means)]))


def boundary(cases, policy):
    grid = np.linspace(-2, 4, 601)
    classifier = Classifier.fit(cases, policy)
    return grid[classifier.decide(classifier.probabilities(grid[:, None])).argmax()]


def test_two_gaussians_reach_the_bayes_limit():
    cases = gaussians([0, 2])
    score = evaluate(cases, Policy()).classes["b"]
    ideal = (cases.points[:, 0] > 1) == cases.labels
    assert score.auc.low < norm.cdf(2**0.5) < score.auc.high
    assert (score.sensitivity.value + score.specificity.value) / 2 == pytest.approx(ideal.mean(), abs=0.02)


def test_prevalence_and_risk_move_the_boundary_as_bayes_says():
    cases, shift = gaussians([0, 2], 4000), np.log(4) / 2
    assert boundary(cases, Policy()) == pytest.approx(1, abs=0.1)
    assert boundary(cases, Policy(prevalence={"b": 0.2})) == pytest.approx(1 + shift, abs=0.12)
    assert boundary(cases, Policy(risks={("b", "a"): 4})) == pytest.approx(1 - shift, abs=0.12)


def test_a_target_sensitivity_holds_for_new_people():
    score = evaluate(gaussians([0, 1], 150), Policy(sensitivity=("b", 0.95))).classes["b"]
    assert 0.92 <= score.sensitivity.value <= 0.99
    assert score.specificity.value == pytest.approx(norm.cdf(1 - 1.645), abs=0.15)


def test_a_class_inside_another_needs_no_straight_boundary():
    cases = gaussians([0, 0])
    cases.points[cases.labels == 1] *= 5
    assert evaluate(cases, Policy()).classes["b"].auc.value > 0.8


def test_three_classes_after_lda():
    cases = gaussians([0, 4, 8], 60, noise_columns=12)
    assert Classifier.fit(cases, Policy(reduction="lda")).points.shape == (180, 2)
    assert np.trace(evaluate(cases, Policy(reduction="lda")).confusion) > 0.88 * 180


def test_pca_keeps_the_shared_direction():
    cases = gaussians([0, 4], 60, noise_columns=3)
    cases.points[:, 1:] += cases.points[:, :1]
    policy = Policy(reduction="pca", components=1)
    assert Classifier.fit(cases, policy).points.shape == (120, 1)
    assert evaluate(cases, policy).classes["b"].auc.value > 0.95


@pytest.mark.parametrize("reduction", [None, "lda"])
def test_recognising_people_earns_nothing(reduction):
    cases = gaussians([0, 0], 40, noise_columns=5)
    repeated = cases[np.arange(80).repeat(6)]
    auc = evaluate(repeated, Policy(reduction=reduction)).classes["b"].auc
    assert auc.low < 0.5
    assert auc.high - auc.low > 0.2
    leaky = replace(repeated, people=np.arange(480))
    assert evaluate(leaky, Policy()).classes["b"].auc.value > 0.95


def test_an_unfamiliar_or_incomplete_case_gets_no_answer():
    classifier = Classifier.fit(gaussians([0, 2]), Policy())
    answers = classifier.decide(classifier.probabilities(np.array([[3.0], [40.0], [np.nan]])))
    assert answers.tolist() == [1, NO_ANSWER, NO_ANSWER]


def test_intervals():
    wilson = share_estimate(0.8, 10)
    assert (wilson.low, wilson.high) == pytest.approx((0.4902, 0.9433), abs=1e-4)
    assert 0.75 < auc_estimate(1.0, 12, 12).low < 0.95
    assert auc_estimate(0.5, 100, 100).high == pytest.approx(0.5 + 1.96 * np.sqrt(201 / 12e4), abs=0.003)


@pytest.mark.parametrize("prevalence", [{"c": 0.1}, {"a": 0.7, "b": 0.7}, {"a": 0.2, "b": 0.2}, {"a": 1}])
def test_impossible_prevalence_is_refused(prevalence):
    with pytest.raises(InputError):
        Classifier.fit(gaussians([0, 2], 10), Policy(prevalence))


def test_a_saved_model_gives_the_same_answers(tmp_path):
    cases = gaussians([0, 2], 20, noise_columns=1)
    model = Model(Recipe(("entropy@2",), 3, {"age": None}), Classifier.fit(cases, Policy(sensitivity=("b", 0.9))))
    model.save(tmp_path / "model.json")
    loaded = Model.load(tmp_path / "model.json")
    assert (loaded.recipe, loaded.classifier.threshold) == (model.recipe, model.classifier.threshold)
    assert np.array_equal(loaded.classifier.probabilities(cases.points), model.classifier.probabilities(cases.points))


def test_the_first_format_opens_and_a_later_one_is_refused(tmp_path):
    (path := tmp_path / "model.json").write_text(json.dumps(FIRST_VERSION))
    assert Model.load(path).classifier.probabilities(np.array([[60.0]]))[0, 1] == pytest.approx(1 / (1 + np.exp(-2)))
    path.write_text(json.dumps(FIRST_VERSION | {"version": 2}))
    with pytest.raises(InputError, match="version 2"):
        Model.load(path)


@pytest.mark.parametrize("value", [None, "x", -1, [], {}, [[]], [None], [1, 2, 3], [[np.nan]], 10**400])
def test_a_damaged_model_is_refused_or_still_works(tmp_path, value):
    refused = 0
    for part in ("recipe", "classifier"):
        for key in FIRST_VERSION[part]:
            (path := tmp_path / "m.json").write_text(
                json.dumps(FIRST_VERSION | {part: FIRST_VERSION[part] | {key: value}})
            )
            try:
                assert Model.load(path).classifier.probabilities(np.array([[60.0]])).sum() == pytest.approx(1)
            except InputError:
                refused += 1
    assert refused >= 13


@pytest.mark.parametrize(
    "content",
    [
        "file,label,age\na.csv,été,1.5\n".encode(),
        "\ufeffStudy\r\n\r\nFile; Label ;AGE\r\na.csv;été;1,5\r\n;;\r\n".encode(),
        'file\tlabel\tage\n"a.csv"\tété\t1.5'.encode("utf-16"),
        "sep=;\nfile;label;age;\na.csv;été;1,5;\n".encode("cp1252"),
    ],
)
def test_tables_as_spreadsheets_save_them(tmp_path, content):
    (tmp_path / "cases.csv").write_bytes(content)
    (row,) = read_table(tmp_path / "cases.csv", ["file", "label"])
    assert (row.path, row.cells["label"], row.number("age", None)) == (tmp_path / "a.csv", "été", 1.5)


@given(st.text(alphabet='ab,;"\n\r\t \0é', max_size=60))
def test_any_table_is_read_or_refused(tmp_path_factory, text):
    (path := tmp_path_factory.getbasetemp() / "any.csv").write_text(f"a,b{text}", encoding="utf-8")
    try:
        assert all("a" in row.cells for row in read_table(path, ["a"]))
    except InputError as error:
        assert str(path) in str(error)


def test_clinical_columns_are_numbers_or_categories():
    assert find_categories("age", ["3", "4,5", "", "n/a"]) is None
    assert find_categories("pain", ["Mild", "none", "mild", ""]) == ("mild", "none")
    with pytest.raises(InputError, match="'4o'"):
        find_categories("age", ["3", "4", "5", "4o"])
    recipe = Recipe((), 3, {"age": None, "sex": ("f", "m")})
    assert recipe.encode({"age": "4,5", "sex": "M"}).tolist() == [4.5, 0, 1]
    assert np.isnan(recipe.encode({"age": "", "sex": "x"})).all()
