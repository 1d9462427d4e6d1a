"""Write calibration.json, by fitting the salt model afresh."""

import json
from pathlib import Path

import numpy as np

from simkit.papers.salt.fitting import recalibrate

result = recalibrate()
rounded = {name: np.round(value, 6).tolist() for name, value in result.values.items()}
Path(__file__).with_name("calibration.json").write_text(json.dumps(rounded, indent=2) + "\n")
print(result.fit.round(2).to_string(index=False))
