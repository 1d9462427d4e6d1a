"""Probabilities of moving between ordered states, estimated from repeated surveys."""

from simkit.estimate.transitions.fit import TransitionFit, fit_transitions

__all__ = ["TransitionFit", "fit_transitions"]
