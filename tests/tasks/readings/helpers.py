import repairsat


def opened(folder, *hard, files=None, tables=None, **settings):
    """`files` are texts by name, where `t` stands for t.csv. `tables` are typed, as a database's would be."""
    for name, text in (files or {}).items():
        (folder / (name if "." in name else f"{name}.csv")).write_text(text)
    return repairsat.Problem(repairsat.load(folder, tables or {}), repairsat.Spec(hard=hard, **settings), jobs=1)


def csv_of(*cells, header="a", delimiter=","):
    """A table of ids from 1 and the cells. A tuple fills several columns."""
    rows = [(str(at), *(cell if isinstance(cell, tuple) else [cell])) for at, cell in enumerate(cells, 1)]
    lines = (delimiter.join(f'"{each}"' for each in row) for row in rows)
    return "\n".join([delimiter.join(["id", *header.split()]), *lines, ""])


def typed(*cells, header="a"):
    rows = [cell if isinstance(cell, tuple) else (cell,) for cell in cells]
    return {"id": list(range(1, len(rows) + 1))} | dict(zip(header.split(), zip(*rows, strict=True), strict=True))


def deleted(problem):
    """The ids."""
    return sorted(change.row[0] for change in problem.repair().changes)


def answers(problem, query):
    return [row[0] if len(row) == 1 else row for row in problem.certain_answers(query)]
