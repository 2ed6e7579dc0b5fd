"""How the data stands against the rules, as it is."""
