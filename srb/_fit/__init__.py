"""Fit: observations and a specification become posterior draws."""
