"""Finding the tables that paths stand for: in folders, archives, part files and pipes."""
