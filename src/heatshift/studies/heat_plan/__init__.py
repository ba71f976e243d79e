"""Retire gas and grow district heating in one optimisation."""
