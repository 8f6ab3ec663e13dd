"""Transmission reliability margin (Zhang, Dobson and Alvarado)."""
