"""Prepare: birth records and tables become the observations that a model takes."""
