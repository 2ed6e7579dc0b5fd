"""Which of the tables that were found a name means. `data/inventory.py` describes the methods."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Collection, Sequence
from pathlib import Path, PurePath

from repairsat.data.table import Source
from repairsat.errors import DataError
from repairsat.io import kinds
from repairsat.io.inputs import folders
from repairsat.io.inputs.parts import PartsSource, files_of, parts_at
from repairsat.io.inputs.search import Search
from repairsat.io.kinds import Kind
from repairsat.io.source import BaseSource
from repairsat.names import folded

_MOST_NAMED = 5


class Inventory:
    """`listed` are the relations. Tables of the same name are not among them, unless one has the better claim."""

    def __init__(self, search: Search) -> None:
        self._search = search
        self._namesakes: dict[str, list[BaseSource]] = defaultdict(list)
        for source in search.found:
            self._namesakes[source.name].append(source)
        claims = {name: self._best(sources) for name, sources in self._namesakes.items()}
        self.listed = {name: sources[0] for name, sources in claims.items() if len(sources) == 1}
        for alias, source in search.aliases:  # of several Sheet1s, each goes by the name of its workbook
            if len(claims.get(source.name, ())) > 1 and alias not in claims and self._aliased(alias) == [source]:
                self.listed[alias] = source
        self._patterns: dict[str, PartsSource] = {}

    def _best(self, sources: Sequence[BaseSource]) -> list[BaseSource]:
        return [source for source in sources if not self.is_incidental(source)] or list(sources)

    def by_name(self, name: str) -> BaseSource | None:
        found = self._best(_called(name, self._search.found)) or self._aliased(name) or self._spare(name)
        if len(found) > 1:
            raise DataError(
                f"{found[0].location} and {found[1].location} both hold a relation {name!r}. "
                'Say which is meant with file = "..." in its [relations] table, or move or rename one.'
            )
        if not found and self._search.piped:  # a pipe's table answers to the first name that nothing else has
            found = [self._search.piped.pop(0)]
            self._search.aliases.append((name, found[0]))
        return found[0] if found else None

    def _aliased(self, name: str) -> list[BaseSource]:
        return list(dict.fromkeys(source for alias, source in self._search.aliases if folded(alias) == folded(name)))

    def _spare(self, name: str) -> list[BaseSource]:
        for failure in self._search.failures:
            if folded(kinds.relation_of(failure.path)) == folded(name):
                raise failure.error
        found: list[BaseSource] = []
        for spare in self._search.spares:
            if spare.open and folded(spare.name) == folded(name):
                sources = spare.open()
                found += sources if len(sources) == 1 else _called(name, sources)
            elif spare.open and spare.is_archive:
                found += _called(name, self._search.attempt(Path(spare.skipped_as), spare.open))
        return found

    def by_file(self, file: str, relation: str) -> BaseSource | None:
        held, inner = self._in_file(file), PurePath(file)
        if not held and inner.parent.name:  # book.xlsx/Sheet1, or data.zip/orders.csv
            container = [source for source in self._in_file(str(inner.parent)) if not isinstance(source, PartsSource)]
            held = _called(inner.name, container) or _called(kinds.relation_of(inner), container)
        if len(held) == 1:
            return held[0]
        if held and not _called(relation, held):
            names = ", ".join(source.name for source in held[:_MOST_NAMED])
            raise DataError(f'{file} holds several tables: {names}. Name one, as in file = "{file}/{held[0].name}".')
        if not held and _called(file, self._search.found):
            return None
        # A database file has no `file` inside it, so the relation's own name decides there.
        tables = held or [source for source in self._search.found if source.on_demand or _is_one_of_many(source)]
        return next(iter(_called(relation, tables)), None)

    def _in_file(self, file: str) -> Sequence[BaseSource]:
        """Under a loaded folder, or else in the loaded files whose paths end so."""
        for folder in self._search.folders:
            if under := self._search.under(folder, Path(file)):
                return under
        wanted, is_pattern = PurePath(file), folders.is_pattern(file)

        def is_meant(path: PurePath) -> bool:
            return path.parts[-len(wanted.parts) :] == wanted.parts or (is_pattern and path.match(file))

        for failure in self._search.failures:
            if is_meant(failure.path):
                raise failure.error
        held = {
            source: read
            for source in self._search.found
            if (read := source.file_read) and (is_meant(read.path) or is_meant(PurePath(read.location)))
        }
        if len(set(held.values())) < 2 or not is_pattern:
            return list(held)
        files = {read: source.inside or Path(read.name) for source, read in held.items()}
        return [self._patterns.setdefault(file, PartsSource(file, file, files))]

    def counterpart(self, original: Source) -> BaseSource | None:
        if not isinstance(original, PartsSource):
            return next(iter(_called(original.name, list(self.listed.values()))), None)
        for folder in self._search.folders:
            paths = [folder / inside for inside in original.files.values()]
            if all(map(Path.is_file, paths)):
                return parts_at(original.name, str(folder), folders.in_order({*paths}), folder)
        return None

    def require_absent(self, name: str) -> None:
        for failure in self._search.failures:
            if (kind := kinds.by_name(failure.path)) and kind.holds_many:
                raise DataError(f"{failure.error} It may hold the relation {name!r}.")

    def lone_file(self) -> BaseSource | None:
        only = self._search.found[0] if len(self._search.found) == 1 else None
        return only if isinstance(only, PartsSource) or any(only is each for _, each in self._search.aliases) else None

    def is_incidental(self, source: Source | None) -> bool:
        if not isinstance(source, BaseSource) or not source.folder:
            return False
        if not source.file_read:  # a folder of parts
            return True
        path = source.file_read.path
        is_archived = path.suffix.lower() not in (".gz", kinds.ending_of(path))
        return is_archived or kinds.ending_of(path) in (".txt", ".json") or source.kind is Kind.ARROW

    def overlap(self, one: Source | None, other: Source | None) -> bool:
        if isinstance(one, PartsSource) or isinstance(other, PartsSource):
            return not {file.location for file in files_of(one)}.isdisjoint(file.location for file in files_of(other))
        return one is other

    def hint(self, name: str) -> str:
        hints = [f" {failure.error}" for failure in self._search.failures[:_MOST_NAMED]]
        if skipped := [spare.skipped_as for spare in self._search.spares if spare.skipped_as]:
            skipped.sort(key=lambda shown: folded(name) not in folded(shown))
            shown = ", ".join(skipped[:_MOST_NAMED]) + ", …" * (len(skipped) > _MOST_NAMED)
            hints.append(f' Skipped in the folder: {shown}. To read one, set file = "..." for the relation.')
        for source in self._search.found:
            if (
                (read := source.file_read)
                and _is_one_of_many(source)
                and folded(kinds.relation_of(PurePath(read.name))) == folded(name)
            ):
                hints.append(
                    f' {read.name} holds tables under other names. Name one, as in file = "{read.name}/{source.name}".'
                )
                break
        numbered = re.compile(rf"({re.escape(name)}[\W_]*)\d[^.]*(.*)", re.IGNORECASE)
        names = {source.file_read.name for source in self._search.found if source.file_read}
        if len(patterns := [found.expand(r"\1*\2") for each in names if (found := numbered.fullmatch(each))]) > 1:
            hints.append(f' To read several files as one relation, set file = "{min(patterns)}".')
        return "".join(hints)

    def warnings(self, used: Collection[Source | None]) -> list[str]:
        warnings = [f"A file that nothing uses is skipped. {failure.error}" for failure in self._search.failures]
        for name, sources in self._namesakes.items():
            idle = [each for each in sources if len(sources) > 1 and not any(self.overlap(each, one) for one in used)]
            if len(idle) == len(sources):
                both = f"{idle[0].location} and {idle[1].location} both hold a relation {name!r}"
                warnings.append(f"{both}. Nothing uses it, so they are skipped.")
            elif idle and self.listed.get(name) in used:
                warnings.append(
                    f"{idle[0].location} is skipped, because {name} is read from {self.listed[name].location}."
                )
        return list(dict.fromkeys(warnings))


def _called(name: str, sources: Sequence[BaseSource]) -> list[BaseSource]:
    return [source for source in sources if folded(source.name) == folded(name)]


def _is_one_of_many(source: BaseSource) -> bool:
    return not isinstance(source, PartsSource) and source.kind.holds_many
