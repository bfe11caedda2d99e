"""Chance: ensembles of runs in whole people, by Gillespie's method or by leaps."""

from kermack.engine.stochastic.ensemble import Ensemble
from kermack.engine.stochastic.outbreaks import Extinction, FinalSize
from kermack.engine.stochastic.simulation import simulate_ensemble

__all__ = ["Ensemble", "Extinction", "FinalSize", "simulate_ensemble"]
