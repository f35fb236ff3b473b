"""Solvers, quadrature and order statistics. Nothing here knows about tails."""
