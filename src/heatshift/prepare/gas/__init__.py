"""The steps from gas pipes and stations to a `GasNetwork`."""
