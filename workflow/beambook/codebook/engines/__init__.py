"""The solvers of the plain problem: the fast engine, and Algorithm 1 of the paper."""
