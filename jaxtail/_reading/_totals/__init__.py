"""Totals among the claims, told by their arithmetic, their look and their label."""
