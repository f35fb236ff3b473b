"""Several estimates at once: their covariance, tests, regions and simultaneous intervals."""
