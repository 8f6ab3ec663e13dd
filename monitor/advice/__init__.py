"""The smallest redispatch that clears the trouble. gridtop only ever proposes it."""
