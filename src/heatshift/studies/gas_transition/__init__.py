"""Which gas pipes stay until when, and how each building is heated. Internal."""
