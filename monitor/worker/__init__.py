"""A dashboard's worker process, which solves its what-ifs and pictures."""
