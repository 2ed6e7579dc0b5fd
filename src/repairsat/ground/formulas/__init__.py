"""From a formula to the assignments under which it can be true."""
