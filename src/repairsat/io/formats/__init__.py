"""A source and a writer for each format. Each module imports its library, so it is imported only when needed."""
