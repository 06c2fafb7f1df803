"""Lifts and doors: a robot asks for one, holds it, and gives it back."""
