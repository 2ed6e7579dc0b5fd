"""Finding the repairs of a problem once, for all the tasks that ask about them."""
