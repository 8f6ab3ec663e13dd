"""The continuation power flow (CPF): following the solution as demand and generation move, up to the first limit."""
