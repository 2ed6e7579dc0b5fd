"""Random schemas with data, which each of the three databases accepts."""

from dataclasses import dataclass, field

from tests.io.stores import insertion

# By type: the values that a cell may take, and CHECKs on a column `{}`.
TYPES = {
    "INTEGER": (range(-1, 9), ["{} >= 0", "{} <> 3", "{} BETWEEN 0 AND 7", "{} % 4 <> 1"]),
    "DECIMAL(5, 2)": ([0, 1, 2.5, 0.25, 10, -3.75, 7], ["{} >= 0", "{} < 9.5"]),
    "DOUBLE PRECISION": ([0, 0.1, 2.5, 1e20, 0.30000000000000004], ["{} >= 0", "{} + 0.1 <> 0.2"]),
    "TEXT": (["a", "A", "b ", "", "it's", "007", "7", "2024-01-01T00:00:00", "2024-01-01"], ["length({}) <> 10"]),
    "VARCHAR(3)": (["a", "b", "c", "d", "e", "é", "xyz"], ["{} <> 'b'", "{} = lower({})", "{} NOT LIKE 'x%'"]),
    "DATE": ([f"2024-01-0{day}" for day in range(1, 8)], ["{} > '2024-01-01'"]),
    "TIMESTAMP": ([f"2024-01-01 0{hour}:00:00" for hour in range(6)], ["{} < '2024-01-01 05:00:00'"]),
    "BOOLEAN": ([True, False], []),
}
KEY_TYPES = ["INTEGER", "VARCHAR(3)"]
ACTIONS = ["NO ACTION", "RESTRICT", "CASCADE", "SET NULL", "SET DEFAULT"]


@dataclass
class Table:
    name: str
    types: dict = field(default_factory=dict)  # of the columns that are not generated
    clauses: list = field(default_factory=list)
    keys: list = field(default_factory=list)  # each a list of columns
    parents: dict = field(default_factory=dict)  # by referring column: (table, column)
    rows: list = field(default_factory=list)

    def add(self, chance, kind, clause=""):
        name = f"c{len(self.types)}"
        self.types[name] = kind
        if "KEY" not in clause and chance.random() < 0.2:
            clause += " NOT NULL"
        if TYPES[kind][1] and chance.random() < 0.25:
            clause += f" CHECK ({chance.choice(TYPES[kind][1]).replace('{}', name)})"
        self.clauses.append(f"{name} {kind} {clause}")
        return name


def draw_schema(chance, dialect):
    """The tables, their CREATE statements, and INSERTs of which the database will reject some."""
    tables = []
    for number in range(chance.randint(2, 3)):
        tables.append(table := Table(f"t{number}"))
        _draw_columns(chance, dialect, table, tables)
    creating = "".join(f"CREATE TABLE {table.name} ({', '.join(table.clauses)});\n" for table in tables)
    inserts = [_draw_row(chance, table) for table in tables for _ in range(9)]
    return tables, creating, "".join(inserts)


def _draw_columns(chance, dialect, table, tables):
    constraints = []
    if chance.random() < 0.8:
        table.keys.append([table.add(chance, chance.choice(KEY_TYPES), "PRIMARY KEY")])
    if chance.random() < 0.5:
        table.keys.append([table.add(chance, chance.choice([*KEY_TYPES, "DATE"]), "UNIQUE")])
    plain = [table.add(chance, chance.choice(list(TYPES))) for _ in range(chance.randint(1, 2))]
    if chance.random() < 0.3:
        table.keys.append([plain[0], table.add(chance, "INTEGER")])
        constraints.append(f"UNIQUE ({', '.join(table.keys[-1])})")
    targets = [(parent, key) for parent in tables for key in parent.keys]
    for parent, key in chance.sample(targets, min(len(targets), chance.randint(0, 2))):
        own = [table.add(chance, parent.types[name]) for name in key]
        table.parents |= {mine: (parent, theirs) for mine, theirs in zip(own, key, strict=True)}
        actions = "".join(f" ON {verb} {chance.choice(ACTIONS)}" for verb in ("DELETE", "UPDATE"))
        reference = f"FOREIGN KEY ({', '.join(own)}) REFERENCES {parent.name} ({', '.join(key)})"
        constraints.append(reference + actions * (dialect != "duckdb"))
    if (numbers := [name for name, kind in table.types.items() if kind == "INTEGER"]) and chance.random() < 0.3:
        stored = "STORED" * (dialect != "duckdb")
        table.clauses.append(f"twice INTEGER GENERATED ALWAYS AS ({chance.choice(numbers)} * 2) {stored}")
    table.clauses += constraints


def _draw_row(chance, table):
    row = {name: None if chance.random() < 0.1 else chance.choice(TYPES[kind][0]) for name, kind in table.types.items()}
    chosen = {parent.name: chance.choice(parent.rows or [row]) for parent, _ in table.parents.values()}
    for name, (parent, theirs) in table.parents.items():
        row[name] = chosen[parent.name][theirs] if chance.random() < 0.8 else None
    table.rows.append(chance.choice(table.rows) if table.rows and chance.random() < 0.1 else row)
    return insertion(f"{table.name} ({', '.join(row)})", table.rows[-1].values())
