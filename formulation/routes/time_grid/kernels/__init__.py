"""The compiled parts. Times are whole steps of the grid, and costs whole units."""
