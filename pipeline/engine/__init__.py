"""Takes a fleet through intake and the protocols, in shards of whole farms."""
