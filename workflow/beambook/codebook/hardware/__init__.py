"""Designs under the limits of real hardware, and the other variations of the problem."""
