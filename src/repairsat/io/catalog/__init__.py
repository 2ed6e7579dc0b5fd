"""What each database declares about its tables, read from its catalog."""
