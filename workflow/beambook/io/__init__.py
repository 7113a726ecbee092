"""Readers of users' files, and the NetCDF store."""
