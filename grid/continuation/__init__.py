"""Following the power flow as demand and generation move, up to the first limit."""
