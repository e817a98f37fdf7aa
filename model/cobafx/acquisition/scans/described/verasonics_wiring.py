"""Which element is on which channel of a Verasonics system, through any multiplexer."""

import numpy as np

from cobafx.acquisition.scans.described.fields import Fields
from cobafx.acquisition.scans.described.probes import unsupported
from cobafx.errors import InputError


class Wiring:
    """`held` counts the buffer's columns."""

    def __init__(self, trans: Fields, elements: int, held: int, notes: list[str]) -> None:
        self._is_switched = "HVMux" in trans
        owner = Fields("Trans.HVMux", trans.raw("HVMux")) if self._is_switched else trans
        name = "Aperture" if self._is_switched else "Connector"
        key = next((key for key in (name, f"{name}ES") if key in owner), None)
        if self._is_switched:
            table = owner.array(key or name)
            if table.ndim != 2 or len(table) != elements:
                raise owner.error(key or name, f"must have a row for each of {elements} elements")
        elif key is None and held == elements:
            notes.append(
                "Trans has no Connector, so the columns are taken as the elements in order."
            )
            table = np.arange(1, elements + 1)[:, None]
        else:
            table = owner.vector(key or name, elements)[:, None]
        if not np.isin(table, np.arange(not self._is_switched, held + 1)).all():
            raise InputError(
                f"{owner.name}.{key} names channels outside the {held} columns of RcvData; save "
                "RcvData whole"
            )
        self._table = table.astype(int) - 1  # (element, aperture); -1 where it is not connected

    def by_element(self, struct: Fields, key: str) -> np.ndarray:
        """A field of a TX or a Receive, which may leave out the elements that are not connected."""
        connected, given = self._channels(struct) >= 0, struct.array(key).ravel()
        values = np.zeros(len(connected))
        if len(given) == len(connected):
            values[connected] = given[connected]
        else:
            values[connected] = struct.vector(key, int(connected.sum()))
        return values

    def receiving(self, receive: Fields) -> tuple[np.ndarray, np.ndarray]:
        """The buffer's column for each element, or -1; and which elements were listening."""
        columns = self._channels(receive)
        heard = self.by_element(receive, "Apod") != 0 if "Apod" in receive else columns >= 0
        if _repeats(columns):
            columns = np.where(heard, columns, -1)
        if _repeats(columns):
            raise unsupported(
                f"a multiplexed aperture whose elements share a channel in {receive.name}"
            )
        return columns, heard

    def _channels(self, struct: Fields) -> np.ndarray:
        count = self._table.shape[1]
        return self._table[:, struct.whole("aperture", 1, count) - 1 if count > 1 else 0]


def _repeats(columns: np.ndarray) -> bool:
    return len(set(used := columns[columns >= 0])) < len(used)
