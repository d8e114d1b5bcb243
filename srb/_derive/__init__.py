"""Derive: summaries, checks and projections computed from fits."""
