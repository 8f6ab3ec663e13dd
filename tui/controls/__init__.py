"""What the keys do: moving in time, what-ifs and alarms."""
