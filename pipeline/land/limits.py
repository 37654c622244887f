"""The most that a map may hold. Each is far above real use."""

# On disk, and again when unpacked.
MAP_BYTES = 10**9
ARCHIVE_MEMBERS = 20_000
SHAPES = 2_000_000
BOUNDARY_VERTICES = 100_000
# Mending takes time by the number of crossings. A scribble's outline is this many times its own span.
TANGLE = 100
# Pairs of boundaries whose bounding boxes meet.
NEIGHBOURS = 200_000
NEIGHBOURS_PER_SHAPE = 100
