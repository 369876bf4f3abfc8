"""The compiled part of the bound for small batteries: the search for trips of low reduced cost.

A *trip* is the part of a route between two places where energy has the lowest price. See "Small
batteries and free windows" in docs/exact.md.
"""
