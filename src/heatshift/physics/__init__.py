"""Gas flow and thermal-hydraulic simulation. Internal."""
