"""Tasks over time: who goes where, who makes way, and what to do when a robot fails."""
