"""Where each field is: boundaries, legal descriptions and region maps, surveyed once for the whole fleet.

Modules that import shapely are themselves imported only when there is a map, since the `geo` extra is optional.
"""
