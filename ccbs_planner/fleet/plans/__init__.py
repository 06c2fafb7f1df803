"""Drives the fleet along one optimised plan, on every kind of link."""
