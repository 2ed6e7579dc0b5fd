"""From SQL text to a syntax tree, and what of that tree is supported."""
