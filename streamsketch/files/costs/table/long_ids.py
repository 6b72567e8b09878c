"""Which columns make up the id of a long table, as the whole of it shows.

A column is needed if some name would be repeated without it. One that is not needed may still join the id, but not if
it cuts a request into pieces: both readings would then be sound, and give different answers.
"""

from streamsketch.files.costs.table.columns import TableColumn
from streamsketch.files.costs.table.options import SeveralReadings
from streamsketch.files.costs.table.roles import Role, TableLayout, narrowed
from streamsketch.model.keys import Key, count_groups


class LongIds:
    def __init__(self, layout: TableLayout, keys: dict[TableColumn, Key], names: Key) -> None:
        self._layout = layout
        self._keys = keys
        self._names = names
        self._labels = layout.having(Role.ID, Role.LIKELY_ID, Role.NOTE)
        self._most_entries = self._entries(self._labels)

    def find(self) -> list[TableColumn]:
        claimed = self._layout.having(Role.ID, Role.LIKELY_ID)
        if self._is_complete(claimed):
            ids = claimed or [column for column in self._labels if self._requests([column]) == 1][:1]
        else:
            needed = self._needed()
            # Notes that would leave gaps rather stand beside a repeated row.
            ids = sorted({*claimed, *needed}, key=self._labels.index) if self._is_complete(needed) else claimed
            self._refuse_cuts(ids, needed)
        return narrowed(ids, lambda column: column.is_called_id and self._requests([column]) == self._requests(ids))

    def _needed(self) -> list[TableColumn]:
        needed = self._labels.copy()
        doubtful = reversed(self._layout.having(Role.LIKELY_ID, Role.NOTE))
        for column in sorted(doubtful, key=lambda column: -len(self._keys[column].labels)):
            needed.remove(column)
            if self._entries(needed) < self._most_entries:
                needed.append(column)
        return needed

    def _refuse_cuts(self, ids: list[TableColumn], needed: list[TableColumn]) -> None:
        pieces, whole = self._requests(ids), self._requests(needed)
        if pieces > whole:
            cutting = [column for column in ids if column not in needed]
            readings = [
                (f"an id, which makes {pieces} requests", " ".join(column.option("--id-column") for column in ids)),
                (f"a note, which makes {whole}", " ".join(column.option("--ignore-column") for column in cutting)),
            ]
            raise SeveralReadings(f"{' with '.join(map(str, cutting))} is ambiguous", readings)

    def _is_complete(self, ids: list[TableColumn]) -> bool:
        """Whether these ids tell the rows apart as well as any can, and each id has every name."""
        return self._most_entries == self._entries(ids) == self._requests(ids) * self._entries([])

    def _requests(self, ids: list[TableColumn]) -> int:
        return count_groups(map(self._keys.__getitem__, ids), len(self._names.codes))

    def _entries(self, ids: list[TableColumn]) -> int:
        """How many different pairs of an id and a name there are."""
        return count_groups([self._names, *map(self._keys.__getitem__, ids)], len(self._names.codes))
