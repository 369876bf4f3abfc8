"""The compiled part of pricing: the search for routes of negative reduced cost.

It is a shortest-path problem with resource constraints, solved by labelling over ng-routes.
docs/exact.md describes the method, and docs/worked-route.md follows one route through it. A good
order to read in:

- The algorithm: `layout` declares the data, `labelling` is the main loop, `extension` and `energy`
  make a new label, and `dominance` decides whether to keep it.
- What strengthens it: `completion` for the bidirectional search, and `cuts` for rank-1 cuts.
- Its tools: `buckets`, `heap`, `bits` and `tracing`.

Nothing here allocates memory. `labeller.py`, in the folder above, owns the arrays.
"""
