"""The network model: its tables, the names of its elements, and the keys that change it."""
