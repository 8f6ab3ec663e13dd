"""The history: one SQLite file that an engine writes and any number of dashboards read."""
