"""From a fitted tail to a year's loss.

``Policies`` turn losses into claims, a ``Payment`` is what one claim costs a layer, a ``YearLoss``
is the sum of a year's payments, and the targets put their means and prices to the solver.
``Years`` bring the claims to the year priced, as an ``Experience`` whose counts give the ``Rate``.
"""
