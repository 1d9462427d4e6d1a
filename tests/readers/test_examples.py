"""The untidy examples hold exactly the Danish series that they were made from."""

import json
import runpy

import pytest
from pandas.testing import assert_frame_equal

from simkit import InputError, datasets, read_mortality

pytestmark = pytest.mark.filterwarnings("ignore::simkit.SimkitWarning")
EUROPEAN = datasets.path("examples", "denmark-european.csv")
JAPANESE = datasets.path("examples", "denmark-japanese.csv")


@pytest.mark.parametrize(
    ("path", "columns"), [(EUROPEAN, {"exposure": "Risikotid"}), (JAPANESE, None)]
)
def test_same_as_the_clean_file(path, columns):
    clean = datasets.load("lee-carter", "denmark").astype({"deaths": float})
    clean["age"] = [f"{age}-{age + 4}" if age < 90 else "90+" for age in clean["age"]]
    assert_frame_equal(read_mortality(path, columns=columns), clean, rtol=1e-15)


def test_the_unknown_heading_is_shown():
    with pytest.raises(InputError, match="'Risikotid Men'.*--column exposure=HEADER"):
        read_mortality(EUROPEAN)


def test_fit_by_sex_matches_gnm(cli):
    options = ["--column", "exposure=Risikotid", "--by", "sex", "--workers", 1, "--horizon", 0]
    groups = json.loads(cli("fit", "lee-carter", EUROPEAN, *options, "--format", "json").out)
    deviances = {group["group"]["sex"]: group["deviance"] for group in groups["groups"]}
    assert deviances == pytest.approx({"male": 1836.221775, "female": 2180.033964})


def test_the_script_makes_the_committed_files():
    script = runpy.run_path(str(datasets.path("examples", "make_examples.py")))
    for name, make in script["FILES"].items():
        assert make().splitlines() == datasets.path("examples", name).read_bytes().splitlines()
