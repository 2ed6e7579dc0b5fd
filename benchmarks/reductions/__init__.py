"""The hardness reductions: their source problems, and the databases that stand for them."""
