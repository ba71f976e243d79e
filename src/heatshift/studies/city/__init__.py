"""Optimal buildings inside an optimal city, with CO2 networks and power-to-gas. Internal."""
