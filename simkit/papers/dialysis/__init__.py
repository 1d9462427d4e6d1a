"""Motohashi and Nishi's forecast of patients on dialysis."""

from simkit.papers.dialysis.inputs import scenarios
from simkit.papers.dialysis.published import entries
from simkit.papers.dialysis.sectors import model

OUTCOMES = ("dialysis", "dialysis_total")

__all__ = ["OUTCOMES", "entries", "model", "scenarios"]
