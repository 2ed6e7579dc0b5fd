"""A case as a problem of the product."""

import repairsat


def open_problem(case, folder, **options):
    """Write the case into the folder, and open it as a user would."""
    return repairsat.Problem(load(case, folder), repairsat.Spec.load(folder / "spec.toml"), **options)


def fits_csv(case):
    """In a CSV file a row of nulls is a blank line, and a row of the names a header."""
    return all(set(row) != {None} and list(row) != list(names) for names, rows in case.tables.values() for row in rows)


def load(case, folder):
    """From its files, or from memory if they cannot hold it."""
    case.write(folder)
    if fits_csv(case):
        return repairsat.load(folder)
    tables = [(name, table) for name, table in case.tables.items() if f"{name}.csv" in case.files()]
    return repairsat.load(
        {name: {c: [row[at] for row in rows] for at, c in enumerate(cs)} for name, (cs, rows) in tables}
    )
