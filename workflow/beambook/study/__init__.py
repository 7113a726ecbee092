"""A study: the models of its config, and the paths of the results that its figures need."""
