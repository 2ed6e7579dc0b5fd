"""Delimited text: CSV and TSV in the forms that people and spreadsheets save."""
