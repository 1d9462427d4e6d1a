"""How often do the paper's interval and the bootstrap's hold the truth? Writes coverage.csv.

Run: python data/lee-carter/simulate_coverage.py (about a quarter of an hour on one core).
"""

import warnings
from collections.abc import Iterator

import numpy as np
import pandas as pd
from tqdm import tqdm

from simkit import SimkitWarning, datasets, fit_lee_carter
from simkit.estimate.lee_carter.forecast import probability
from simkit.papers.lee_carter import AGE, SIZES, denmark

WORLDS = 300
AREAS = ["Nation", "District", "Town"]
INTERVALS = {"paper": 0, "bootstrap": 200}  # replicates
HORIZONS = [5, 25]

NATION = fit_lee_carter(denmark("male"))
(WALK,) = NATION.forecast(order=(0, 0)).trends


def one_world(size: str, world: int) -> Iterator[dict]:
    """Draw a history and a future from the national model, forecast, and score each interval."""
    rng = np.random.default_rng([AREAS.index(size), world])
    past, band = len(NATION.years), list(NATION.ages).index(AGE)
    changes = rng.normal(WALK.drift, np.sqrt(WALK.variance), past + max(HORIZONS))
    kappa = changes.cumsum() - changes.cumsum()[:past].mean()
    truth = np.exp(NATION.alpha[:, None] + NATION.beta.T * kappa)
    exposure = NATION.exposure * SIZES[size]
    deaths = rng.poisson(exposure * truth[:, :past])
    people = exposure[band, -1]
    later_deaths = rng.poisson(people * probability(truth[band, past:]))

    table = NATION.to_frame().assign(deaths=deaths.T.ravel(), exposure=exposure.T.ravel())
    fit = fit_lee_carter(table)
    for interval, replicates in INTERVALS.items():
        forecast = fit.forecast(max(HORIZONS), bootstrap=replicates, seed=world)
        population = pd.DataFrame({"year": forecast.years, "age": AGE, "population": people})
        rates, counts = forecast.to_frame(), forecast.deaths(population)
        for horizon in HORIZONS:
            ours, count = (
                rates[rates["year"] == forecast.years[horizon - 1]],
                counts.loc[horizon - 1],
            )
            lower, upper = ours["rate_lower"].to_numpy(), ours["rate_upper"].to_numpy()
            true = truth[:, past + horizon - 1]
            covered = (lower <= true) & (true <= upper)
            yield {
                "size": size,
                "world": world,
                "interval": interval,
                "horizon": horizon,
                "bands": covered.sum(),
                "rate": int(covered[band]),
                "count": int(count.deaths_lower <= later_deaths[horizon - 1] <= count.deaths_upper),
                "width": round(upper[band] / lower[band], 2),
            }


if __name__ == "__main__":
    warnings.simplefilter("ignore", SimkitWarning)
    worlds = [(size, world) for world in range(WORLDS) for size in AREAS]
    scores = pd.DataFrame([row for world in tqdm(worlds) for row in one_world(*world)])
    scores.to_csv(datasets.path("lee-carter", "coverage.csv"), index=False, lineterminator="\n")
