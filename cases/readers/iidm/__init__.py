"""CGMES, UCTE-DEF and XIIDM, by way of PowSyBl's network model."""
