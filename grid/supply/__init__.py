"""Supply that fails at random: outage tables, flow distributions and the least load shedding."""
