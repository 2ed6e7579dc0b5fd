"""The constraints that a database declares, as rules that no valid row breaks.

`constraints` proposes rules for each, by way of `expressions`, which knows the types. `agreement` then tries them on
the data, and keeps those that find just what the database finds.
"""

from repairsat.data.database import Database
from repairsat.io.catalog.source import DatabaseSource
from repairsat.tasks.init.rules import Section


def declared_sections(database: Database) -> list[Section]:
    """One for each table, even if it declares nothing."""
    sections = {name: Section(name) for name in database.relations}
    tables = {name: source for name in sections if isinstance(source := database.sources[name], DatabaseSource)}
    if not tables:
        return list(sections.values())
    # These import sqlglot and the grounder, which a folder of files does without.
    from repairsat.tasks.init.declared.agreement import settle
    from repairsat.tasks.init.declared.constraints import proposals_for

    proposals = [each for source in tables.values() for each in proposals_for(source, tables)]
    for name, columns in settle(database, proposals).items():
        sections[name].settings["types"] = dict.fromkeys(columns, "text")
    for name, source in tables.items():
        sections[name].notes += [
            f"{column} is generated, so no repair updates it." for column in source.declared.generated
        ]
    for each in proposals:
        section = sections[each.source.name]
        if each.rules and each.rules[0] not in section.rules:
            section.rules.append(each.rules[0])
        if each.shortfall:
            section.left_out.append(f"{' '.join(each.text.split())}. {each.shortfall}")
    return list(sections.values())
