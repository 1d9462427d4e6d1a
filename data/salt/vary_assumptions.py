"""Write ensemble.csv: draw the assumed parameters, fit the others again, and record the effects."""

import json
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from tqdm import trange

from simkit import SimkitWarning
from simkit.papers.salt import fitting, policy

DRAWS, SEED = 300, 2040

warnings.simplefilter("ignore", SimkitWarning)  # A fit at a bound is judged by its cost.
random, ranges, rows = np.random.default_rng(SEED), fitting.bounds("assumed"), []
for draw in trange(DRAWS):
    assumed = {name: round(random.uniform(*limits), 4) for name, limits in ranges.items()}
    result = fitting.recalibrate(policy.model().with_values(assumed), starts=1)
    fitted = {name: np.round(value, 6).tolist() for name, value in result.values.items()}
    effects = policy.effects(policy.model().with_values(assumed | fitted)).stack()
    row = {"draw": draw, "cost": round(result.cost, 3), "converged": result.converged}
    row |= {f"{outcome}:{name}": round(change, 3) for (outcome, name), change in effects.items()}
    rows.append(row | assumed | {"fitted": json.dumps(fitted)})
pd.DataFrame(rows).to_csv(Path(__file__).with_name("ensemble.csv"), index=False)
