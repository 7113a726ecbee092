"""Each C kernel in plain NumPy, for tests/test_kernels.py.

A reference has the name of its kernel, and takes those of its arguments that it needs, by their
names in C. It returns the arrays that the kernel must have filled, by their names too.
"""
