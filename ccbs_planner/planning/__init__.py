"""Turns a problem into a plan, by calling the compiled search."""
