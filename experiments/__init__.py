"""Studies on the public API. Run one with ``python -m experiments.GROUP.NAME [--quick]``."""
