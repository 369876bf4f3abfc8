"""The compiled route search. Nothing here allocates, and no kernel calls one outside the folder.

`layout` names the data. A route's `steps` are priced roughly by `sketches` and truly by `labels`,
and `pricing` decides when. A plan is held by `routes`, `fleet` and `bookings`. `ruin`, `recreate`
and `insertion` change it, `moves` keeps or undoes a change, and `annealing` decides which.
"""
