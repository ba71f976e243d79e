"""Which jobs a config needs, and how each one runs. Internal."""
