"""Codebook design: the problem, baselines, engines and the bound."""
