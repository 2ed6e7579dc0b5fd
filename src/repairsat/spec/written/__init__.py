"""A spec as it is written: its file, its keys and its entries, checked without the data."""
