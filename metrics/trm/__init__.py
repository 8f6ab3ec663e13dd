"""Transmission reliability margin, TRM, and available transfer capability, ATC (Zhang, Dobson and Alvarado)."""
