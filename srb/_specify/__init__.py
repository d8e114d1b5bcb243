"""Specify: immutable, validated model settings and the published presets."""
