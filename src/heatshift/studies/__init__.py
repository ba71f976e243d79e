"""One package per study. Internal."""
