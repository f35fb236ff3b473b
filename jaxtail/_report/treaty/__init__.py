"""What ``jaxtail price`` gives: a ``Quote`` is computed once, and shown in four forms."""
