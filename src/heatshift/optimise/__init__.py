"""Model parts that the studies share, and the solver adapter. Internal."""
