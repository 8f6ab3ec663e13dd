"""Composite stability risk (McCalley, Fouad, Vittal, Irizarry-Rivera, Agrawal and Farmer)."""
