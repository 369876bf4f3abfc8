"""Why a plan came out as it did, and how two plans differ."""
