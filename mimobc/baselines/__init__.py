"""Rivals and references for the comparison. They are no part of the interface."""
