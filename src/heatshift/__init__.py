"""Heatshift plans a town's heat transition."""

__version__ = "1.0.0"
