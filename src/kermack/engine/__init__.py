"""Model to machine code to trajectories."""

from kermack.engine.results import Peak, Simulation, Sweep
from kermack.engine.simulation import simulate, sweep

__all__ = ["Peak", "Simulation", "Sweep", "simulate", "sweep"]
