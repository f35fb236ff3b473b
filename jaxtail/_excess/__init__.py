"""Laws of the log-excess L = log(X / threshold), given that X exceeds the threshold."""
