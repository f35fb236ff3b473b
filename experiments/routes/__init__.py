"""One question by every route: the grid of questions, the routes, and the study that runs them."""
