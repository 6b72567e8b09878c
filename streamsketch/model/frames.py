"""The labels on the objects of pandas, Arrow, polars and xarray.

None of those libraries is imported here: their objects are known by their attributes.
"""

from collections.abc import Hashable
from importlib.util import find_spec
from typing import Any

import numpy as np

Labels = tuple[Hashable, ...]


def is_xarray(data: Any) -> bool:
    """A `DataArray`. A `Dataset` is a dict of them."""
    return hasattr(data, "coords") and hasattr(data, "to_pandas") and hasattr(data, "ndim")


def column_labels(data: Any) -> Labels | None:
    """Those along the last axis of a frame or a Series. None if it is neither."""
    if hasattr(data, "iloc"):  # pandas
        return tuple(data.axes[-1].tolist())
    if _is_arrow(data):
        index = _arrow_index(data) or []
        return tuple(name for name in data.column_names if name not in index)
    return tuple(data.columns) if hasattr(data, "get_columns") else None  # polars


def column_values(data: Any) -> Any:
    """The array that goes with `column_labels`."""
    if not _is_arrow(data):
        return data.to_numpy()
    index = _arrow_index(data) or []
    return np.asarray(data.select([at for at, name in enumerate(data.column_names) if name not in index]))


def is_frame(data: Any) -> bool:
    return data.ndim == 2 if hasattr(data, "iloc") else _is_arrow(data) or hasattr(data, "get_columns")


def first_index(data: Any) -> Any:
    """The pandas index along the first axis, if there is one."""
    if _is_arrow(data):
        stored = _arrow_index(data)
        return None if stored is None or not find_spec("pandas") else data.select(stored).to_pandas().index
    if is_xarray(data):
        return data.get_index(data.dims[0]) if data.ndim and data.dims[0] in data.coords else None
    return data.index if hasattr(data, "iloc") else None


def axis_labels(data: Any) -> list[Labels]:
    """The labels along each axis, which are empty where it has none. No axes for an object without labels."""
    if is_xarray(data):
        return [tuple(data.get_index(dimension).tolist()) for dimension in data.dims]
    columns = column_labels(data)
    if columns is None:
        return []
    if not is_frame(data):
        return [columns]
    index = first_index(data)
    return [() if index is None else tuple(index.tolist()), columns]


def _is_arrow(data: Any) -> bool:
    return hasattr(data, "column_names") and hasattr(data, "schema")


def _arrow_index(table: Any) -> list[str] | None:
    """The columns in which a table from pandas stores its index. None if it is not from pandas."""
    metadata = table.schema.pandas_metadata
    return metadata and [name for name in metadata["index_columns"] if name in table.column_names]
