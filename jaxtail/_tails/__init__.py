"""Laws of the claims above a threshold, and the fitted distribution that targets see."""
