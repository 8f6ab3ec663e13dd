"""Adequacy with transmission limits, by convolution."""
