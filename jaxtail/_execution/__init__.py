"""Running fits and questions. Nothing here changes an answer beyond rounding."""
