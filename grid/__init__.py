"""The network model and the numerics that the metrics share."""
