"""Arguments in, results out: ``jaxtail.fit``, ``Fit`` and ``fit_model``."""
