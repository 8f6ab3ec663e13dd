"""Risk on critical transfer sections (Setréus, Arnborg, Eriksson and Bertling)."""
