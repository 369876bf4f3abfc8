"""Planning the rest of a night that has begun: cut the old plan, repair it, and search on."""
