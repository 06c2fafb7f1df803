"""Requests for goals: each is served by one optimised plan if it can be, or else as tasks."""
