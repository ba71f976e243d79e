"""The example town, and generated stand-ins for the papers' cases. Internal."""
