"""Points to height map to bench, edge, obstacles and mounds."""
