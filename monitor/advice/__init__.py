"""The smallest redispatch that clears the violations. gridtop only ever proposes it."""
