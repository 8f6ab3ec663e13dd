"""Where snapshots come from and how they are decoded."""
