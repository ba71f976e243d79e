"""The map and chart style that all figures share. Internal."""
