"""Frozen settings, their defaults and the technology catalogue. Internal."""
