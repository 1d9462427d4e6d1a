"""Hassan, Nishi, Minato, Sugiyama and Ikeda (2024): salt reduction in Japan, 2012 to 2040."""

from simkit.papers.salt.policy import OUTCOMES, model, scenarios
from simkit.papers.salt.published import entries

__all__ = ["OUTCOMES", "entries", "model", "scenarios"]
