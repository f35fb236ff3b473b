"""What ``jaxtail price`` gives: a ``Quote``, shown in four forms."""
