"""What every layer uses: errors, statuses, results, and the border between eager and traced calls.

Importing this package does not import JAX.
"""
