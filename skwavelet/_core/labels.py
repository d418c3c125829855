"""The index and columns of pandas input, kept so that the output can have them too."""

from dataclasses import dataclass
from typing import Any

from .types import FloatArray


@dataclass(frozen=True, eq=False)
class Labels:
    """A DataFrame's index and columns, or a Series' index and name. All None for an array."""

    index: Any = None
    columns: Any = None
    name: Any = None

    @classmethod
    def of(cls, X: Any) -> "Labels":
        if not hasattr(X, "iloc"):
            return cls()
        if X.ndim == 1:
            return cls(index=X.index, name=X.name)
        return cls(index=X.index, columns=X.columns)

    def select(self, rows: Any) -> "Labels":
        """The labels of a DataFrame's `rows`. One row, as an integer, is a Series."""
        if self.columns is None:
            return self
        if rows.ndim == 0:
            return Labels(index=self.columns, name=self.index[int(rows)])
        return Labels(index=self.index[rows.ravel()], columns=self.columns)

    def attach(self, values: FloatArray) -> Any:
        """Wrap `values` in a Series or DataFrame. pandas has nothing for three axes."""
        import pandas as pd

        if values.ndim == 1:
            return pd.Series(values, index=self.index, name=self.name, copy=False)
        if values.ndim == 2:
            return pd.DataFrame(values, index=self.index, columns=self.columns, copy=False)
        return values
