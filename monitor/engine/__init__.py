"""The engine: it reads a feed, has its snapshots assessed by workers, and is a history's only recorder."""
