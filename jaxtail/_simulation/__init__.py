"""Monte Carlo studies: replicates in chunks, on every local device or on a cluster."""

from jaxtail._simulation.simulate import Simulation, simulate

__all__ = ["Simulation", "simulate"]
