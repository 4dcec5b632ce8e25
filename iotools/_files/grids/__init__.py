"""Bytes to cells: each sheet of a file as a grid."""
