"""How each column is read, once it is known what the rules and queries compare it with.

`io.cells` types a column from its own cells. That is not enough: the text '12' in a database should be greater than
the number 5 in a rule, and the code 10115 in a CSV file should match the text '10115' in another table.

    operands     which columns and computed values each term of a formula stands for
    profile      what a column holds, and what it could be read as
    comparisons  the type in which two sides are compared
    constants    a constant as a cell of the column that it meets
    joins        the type in which joined columns match
    terms        a term with those conversions put in
    fitting      a whole formula rewritten
    needs        what the formulas have asked of each column
    doubts       readings that stay open
    twins        doubts between two spellings of one number
    refusal      the error when rows would change because of a doubt
    reader       all that for a spec, and for the queries that are asked later
"""

from repairsat.tasks.readings.reader import fitted_query, read_by_spec

__all__ = ["fitted_query", "read_by_spec"]
