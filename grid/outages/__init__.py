"""Many outages of one solved grid, in AC. `solve.solve_outages` is the way in."""
