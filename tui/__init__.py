"""The dashboard. It reads a history and computes no metric."""
