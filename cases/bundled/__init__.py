"""The studies that can be opened by name: one folder each."""
