"""Shared by the tests of the gas transition."""
