"""Formulas for equilibria and for their stability. They can take any time, so they run under a `Deadline`."""
