"""The AC and DC power flow of one network, and its sensitivities. `solve.solve` is the way in."""
