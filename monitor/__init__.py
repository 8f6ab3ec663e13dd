"""Assessing snapshots, the engine's loop, alarms and the history."""
