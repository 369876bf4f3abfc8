"""GASA's compiled inner loops: annealing by ruin and recreate, and the cost of a route.

docs/gasa.md describes the method, and docs/glossary.md its words. A good order to read in:

- The data: `layout`.
- The search: `annealing` runs the moves. `ruin` takes SEVs out, `recreate` puts them back with the
  help of `places` and `insertion`, and `moves` keeps or undoes the result.
- The plan: `routes`, `fleet` and `bookings`.
- The cost of a route that recharges or fills a parallel group: `pricing` decides when to work it
  out, `steps` prepares the route, `relaxed_labels` gives a quick lower bound, and `labels` with
  `supply` gives the true cost.
- For other people's searches: `evaluation` prices one route, even if it breaks the rules.

Nothing here allocates memory. No kernel calls one outside this folder, because the cache of machine
code is renewed only when a file in the folder changes.
"""
