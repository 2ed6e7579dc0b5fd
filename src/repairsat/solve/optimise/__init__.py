"""Ways to find the least cost of one independent part."""
