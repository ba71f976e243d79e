"""Routes, customers and plants of a heat network, after Kuriyan and Shah. Internal."""
