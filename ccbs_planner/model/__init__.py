"""The values that every other part shares. They do no I/O."""
