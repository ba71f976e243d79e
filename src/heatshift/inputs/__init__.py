"""Users' files to clean tables. Internal."""
