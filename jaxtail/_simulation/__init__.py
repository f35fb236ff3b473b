"""Monte Carlo studies: replicates in chunks, on every local device or on a cluster."""

from jaxtail._simulation.coverage import coverage
from jaxtail._simulation.coverage_result import Coverage
from jaxtail._simulation.simulate import simulate
from jaxtail._simulation.simulate_result import Simulation
from jaxtail._simulation.stored import StoredStudy, read_checkpoint

__all__ = ["Coverage", "Simulation", "StoredStudy", "coverage", "read_checkpoint", "simulate"]
