"""Time read_mortality on simulated national files: 2 sexes, 3 causes, 37 years and 19 ages.

Run from the project's root: python data/examples/time_reading.py
"""

import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

from simkit import read_mortality

for areas in (33, 335):
    labels = {
        "area": [f"Area {number}" for number in range(areas)],
        "sex": ["male", "female"],
        "cause": ["cancer", "heart", "stroke"],
        "year": range(1974, 2011),
        "age": [*(f"{age}-{age + 4}" for age in range(0, 90, 5)), "90+"],
    }
    table = pd.MultiIndex.from_product(labels.values(), names=labels).to_frame(index=False)
    random = np.random.default_rng(0)
    table["deaths"] = random.poisson(30, len(table))
    table["exposure"] = random.uniform(1e3, 1e5, len(table)).round(2)
    with tempfile.TemporaryDirectory() as folder:
        table.to_csv(path := Path(folder) / "national.csv", index=False)
        start = time.process_time()
        rows = len(read_mortality(path))
        seconds = time.process_time() - start
        print(f"{rows:,} rows, {path.stat().st_size / 1e6:.0f} MB: {seconds:.1f} s of CPU time")
