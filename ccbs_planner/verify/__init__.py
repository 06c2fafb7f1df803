"""Checks any plan. It shares only `model` with planning."""
