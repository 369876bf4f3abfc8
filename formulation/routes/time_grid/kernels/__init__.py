"""The compiled part of the bound for whole cities: pricing by a table over spots and time steps.

A route is relaxed to a walk between spots, with no battery and no memory of its visits. All that it
does at one spot is a *stay*, which earns the *prizes* of the SEVs served: their duals, less the
cost of their energy. Pricing seeks the walk with the least cost of driving less prizes.

`layout` declares the data, `stays` lists the stays worth making, `sweep` fills the table, and
`joining` reads good routes off it. See "Whole cities" in docs/exact.md.
"""
