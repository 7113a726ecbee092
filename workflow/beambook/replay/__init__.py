"""Scoring on the channels that came next: the methods, the walk through a record, statistics."""
