"""The solved state of the intact grid."""
