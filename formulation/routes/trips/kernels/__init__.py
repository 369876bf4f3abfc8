"""The compiled search for trips."""
