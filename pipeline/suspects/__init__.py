"""How a doubt is declared, tested and worded. The protocols and `pipeline.doubts` declare theirs with it."""
