"""Seeded simulation of a model with a number for every parameter."""

from symq.solve.simulation.estimates import Estimate
from symq.solve.simulation.replications import Progress, Settings, Simulation, Simulator

__all__ = ["Estimate", "Progress", "Settings", "Simulation", "Simulator"]
