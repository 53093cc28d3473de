import pytest
from scipy import special

from relbound import InputError, Study

INPUTS = {"x": {"kind": "normal", "mean": [0, 1], "std": 1}}


def judged(index):
    metrics = [{"kind": "data-sufficiency", "target": {"index": index}}]
    return Study(INPUTS, None, {"ok": "x < 4.5"}, metrics=metrics)


@pytest.mark.parametrize(("index", "verdict"), [(3.4, "met"), (3.8, "undecided"), (4.6, "missed")])
def test_the_verdict_speaks_of_the_index(index, verdict):
    row = judged(index).run().find("imprecision")
    assert row.details["target"] == pytest.approx(special.ndtr(-index), rel=1e-12)
    assert row.note.startswith("The reliability index lies between 3.5 and 4.5. ")
    assert f"The target index of {index} is {verdict}" in row.note


def test_advice_takes_an_index_and_the_study_can_be_saved(tmp_path):
    study = judged(3.8).replace(sensitivity=[{"kind": "break-even", "target": {"index": 4}}])
    study.save(tmp_path / "study.toml")
    found = Study.load(tmp_path / "study.toml").run().find("meets-target")
    assert found.upper == pytest.approx(0.5, abs=1e-3)


@pytest.mark.parametrize(
    ("target", "words"), [({"beta": 3.8}, "index"), ({"index": 380}, "from -8.0 to 37")]
)
def test_a_wrong_index_is_refused(target, words):
    with pytest.raises(InputError, match=words):
        Study(
            INPUTS, None, {"ok": "x < 4"}, metrics=[{"kind": "data-sufficiency", "target": target}]
        )
