"""Rules that the data nearly meets, for `init --discover`. A rule is active only if a repair under it is safe."""
