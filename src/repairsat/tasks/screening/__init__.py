"""Tables beyond memory. The engine that holds them finds the rows that can matter, and only those are loaded.

A row is *doubtful* if some repair may change it: it breaks a rule, or it refers to a doubtful row. All doubtful rows
are loaded, with every row that a loaded one refers to. The rest break no rule in any repair, and deleting one would
only cost. So they stay in every repair, and the repairs of the loaded rows are those of the whole. Loading a further
row with those that it refers to changes nothing, so the screen may pass too many rows, but never too few.

    sql         formulas as SQL that knows in which rows the engine agrees with us
    view        the relations under one reading of their columns, and asking the engine about them
    samples     the rows that settle that reading
    denials     the rows that may be in a conflict
    references  foreign keys: the rows that may dangle, the children of doubtful rows, the parents of loaded ones
    remedies    the rows that setting a null or inserting a parent can add
    questions   what a task needs besides the repairs
    matches     the rows that a query needs
    figures     ranks and copies, which depend on rows that are not loaded
    passing     all that, repeated until no row is added
    screen      which tables stay in their engine, and their excerpts
"""
