"""Electricity, gas and heat grids planned together under a CO2 limit. Internal."""
