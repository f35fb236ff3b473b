"""Observation schemes: how each kind of data informs the tail probability and the excesses."""
