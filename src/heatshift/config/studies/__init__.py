"""The settings of each study. Internal."""
