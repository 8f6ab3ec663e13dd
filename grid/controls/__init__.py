"""Stepped controls: switched shunts, tap changers and phase shifters, behind one outer loop."""
