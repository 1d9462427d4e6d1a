"""The calibrated model, the paper's scenarios, and their effects."""

import json
from functools import cache

from simkit import datasets
from simkit.papers.salt import inputs, sectors
from simkit.stockflow import Model, Scenario

OUTCOMES = ("cvd_dalys", "ckd_dalys", "medical_cost", "care_cost")
DESCRIPTIONS = {
    "base": "No new policy",
    "diet": "Scenario 1: promote low-salt diets",
    "voluntary": "Scenario 2: voluntary reformulation",
    "mandatory": "Scenario 3: mandatory reformulation",
}


def model() -> Model:
    """The model with its committed calibration. Each call returns a copy of its own."""
    return _compiled().with_values(calibrated())


def calibrated() -> dict[str, float | list[float]]:
    """The committed values of the calibrated parameters."""
    return json.loads(datasets.path("salt", "calibration.json").read_text(encoding="utf-8"))


def scenarios() -> dict[str, Scenario]:
    """The four runs of Table 2."""
    return {
        name: Scenario(DESCRIPTIONS[str(name)], shares.dropna().to_dict())
        for name, shares in inputs.table("2").iterrows()
    }


@cache
def _compiled() -> Model:
    built = sectors.build()
    built.arrays(keep=OUTCOMES)  # The first run compiles it, and later copies share the code.
    return built
