"""Clean tables to what the models need. Internal."""
