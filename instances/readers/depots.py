"""Which of the depots that the tables and the options give is the first, and which are further."""

from instances.errors import InputError
from instances.instance import DEPOT, Depot, Place, Site
from instances.readers.draft import DEPOT_IDS, Draft
from instances.readers.messages import note


def settle_depots(draft: Draft, horizon_min: float) -> None:
    """Call it once the MCV types have named their depots."""
    further = {depot.id: depot for depot in draft.depots}
    for sites in draft.depot_tables:
        first = _first_depot(draft, sites.depots)
        for site in sites.depots:
            position = {axis: getattr(site, axis) for axis in site.axes}
            details = [d for d in sites.details if (d.kind, d.id) == ("depot", site.id)]
            if site is first:
                change = f"replaces that of {draft.source}"
                _move_depot(draft, Place(**position), change, sites.source)
                draft.describe_depot(site, sites.source)
            elif site.earliest > 0 or (site.latest is not None and site.latest < horizon_min):
                raise InputError(
                    f"depot {site.id!r}: is closed for a part of the cycle, but a depot is "
                    "always open; give those hours as the shift of its MCV types",
                    sites.source,
                )
            else:
                further[site.id] = Depot(id=site.id, **position)
            draft.take_depot_details(DEPOT if site is first else site.id, details)
    if draft.given_depot is not None:
        _move_depot(draft, draft.given_depot, "is moved to that of --depot", draft.depot_source)
    draft.depots = list(further.values())
    _rename_homes(draft)


def _first_depot(draft: Draft, rows: list[Site]) -> Site | None:
    """The row called depot or 0. Else the top one, unless these add to a depot from elsewhere."""
    if named := [site for label in DEPOT_IDS for site in rows if site.id.lower() == label]:
        return named[0]
    all_ids = {site.id.lower() for sites in draft.depot_tables for site in sites.depots}
    has_one = draft.depot or draft.given_depot or all_ids.intersection(DEPOT_IDS)
    is_home = any(kind.depot.lower() == rows[0].id.lower() for kind in draft.mcv_types)
    return None if has_one and (len(rows) > 1 or is_home) else rows[0]


def _move_depot(draft: Draft, place: Place, change: str, source: str) -> None:
    if draft.depot not in (None, place):
        note(f"its depot {change}", source)
        draft.take_depot_details(DEPOT, [])
    draft.depot = place


def _rename_homes(draft: Draft) -> None:
    """A type may name the first depot by its row's id, and any depot in either letter case."""
    own = [draft.depot_site.id] if draft.depot_site else []
    ids = dict.fromkeys((*DEPOT_IDS, *own), DEPOT) | {depot.id: depot.id for depot in draft.depots}
    ids = {label.lower(): depot for label, depot in ids.items()} | ids
    draft.mcv_types = [
        kind.replace(depot=ids.get(kind.depot) or ids.get(kind.depot.lower(), kind.depot))
        for kind in draft.mcv_types
    ]
    homes = {kind.depot for kind in draft.mcv_types}
    idle = [repr(depot.id) for depot in draft.depots if depot.id not in homes]
    if idle and draft.depot_tables:
        note(
            f"no MCV type starts from depot {', '.join(idle)}, so MCVs can only "
            "recharge there; --mcv-types gives each type its depot"
        )
