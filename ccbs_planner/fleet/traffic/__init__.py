"""The coordinator's work: lanes, claims, rounds of planning, and robots that fail."""
