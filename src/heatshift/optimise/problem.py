"""A linear or mixed-integer problem as arrays: what every model becomes before a solver sees it."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from heatshift.errors import InputError

# HiGHS refuses a whole matrix over one entry of 1e15, and loses all precision well before.
LARGEST_COEFFICIENT = 1e14


@dataclass
class Problem:
    """Minimise `cost @ x + offset` with `row_lower <= matrix @ x <= row_upper` and `lower <= x <= upper`."""

    cost: np.ndarray
    matrix: sparse.csr_array
    row_lower: np.ndarray
    row_upper: np.ndarray
    lower: np.ndarray
    upper: np.ndarray
    integer: np.ndarray
    offset: float = 0.0
    row_blocks: dict[str, np.ndarray] = field(default_factory=dict)

    def relaxed(self) -> "Problem":
        """The same problem without integrality."""
        return replace(self, integer=np.zeros_like(self.integer))

    def violation(self, values: np.ndarray) -> float:
        """The worst breach of a row or bound, relative to the size of that row's terms."""
        activity = self.matrix @ values
        rows = np.maximum(self.row_lower - activity, activity - self.row_upper) / (1 + abs(self.matrix) @ abs(values))
        bounds = np.maximum(self.lower - values, values - self.upper) / (1 + abs(values))
        return float(max(rows.max(initial=0), bounds.max(initial=0)))


def refuse_unusable(what: str, numbers: np.ndarray, allow_infinite: bool = False) -> None:
    """Stop before a NaN or a huge number makes the solver answer some other problem."""
    numbers = np.asarray(numbers, dtype=float)
    unusable = ~(np.abs(numbers) < LARGEST_COEFFICIENT) & ~(allow_infinite & np.isinf(numbers))
    if unusable.any():
        raise InputError(
            f"The model's {what} hold the number {numbers[unusable][0]:g}, which no solver can work with. "
            "Look for a cost, limit or demand in the wrong unit."
        )


Term = tuple[ArrayLike | sparse.sparray, np.ndarray]


class ProblemBuilder:
    """Assembles a `Problem` from whole arrays, for the models that are too large to pass through Pyomo in time."""

    def __init__(self) -> None:
        self.offset = 0.0
        self.column_count = 0
        self.row_count = 0
        self._columns: list[list[np.ndarray]] = []
        self._costs: list[tuple[np.ndarray, np.ndarray]] = []
        self._entries: list[tuple[np.ndarray, np.ndarray, np.ndarray]] = []
        self._limits: list[list[np.ndarray]] = []
        self._blocks: dict[str, list[np.ndarray]] = {}

    def variables(
        self,
        shape: int | tuple[int, ...],
        cost: ArrayLike = 0.0,
        lower: ArrayLike = 0.0,
        upper: ArrayLike = np.inf,
        integer: ArrayLike = False,
    ) -> np.ndarray:
        """New variables, as an array of their column numbers."""
        columns = self.column_count + np.arange(int(np.prod(shape))).reshape(shape)
        self.column_count += columns.size
        self._columns.append([np.broadcast_to(values, columns.shape).ravel() for values in (lower, upper, integer)])
        self.add_cost(cost, columns)
        return columns

    def add_cost(self, cost: ArrayLike, columns: np.ndarray) -> None:
        costs, columns = np.broadcast_arrays(np.asarray(cost, dtype=float), columns)
        self._costs.append((columns.ravel(), costs.ravel()))

    def constrain(
        self,
        name: str,
        shape: int | tuple[int, ...],
        terms: Iterable[Term] = (),
        lower: ArrayLike = -np.inf,
        upper: ArrayLike = np.inf,
    ) -> np.ndarray:
        """New rows `lower <= sum of terms <= upper`, as an array of their row numbers. See `add_term`."""
        rows = self.row_count + np.arange(int(np.prod(shape))).reshape(shape)
        self.row_count += rows.size
        self._limits.append([np.broadcast_to(limit, rows.shape).ravel() for limit in (lower, upper)])
        self._blocks.setdefault(name, []).append(rows.ravel())
        for coefficients, columns in terms:
            self.add_term(rows, coefficients, columns)
        return rows

    def add_term(self, rows: np.ndarray, coefficients: ArrayLike | sparse.sparray, columns: np.ndarray) -> None:
        """Add `coefficients * x[columns]` to rows.

        The three arrays broadcast, and a row that stands several times gets the sum. Sparse coefficients multiply
        along the first axis instead: `rows[i] += sum(coefficients[i, j] * x[columns[j]])`.
        """
        values: Any = coefficients
        if sparse.issparse(coefficients):
            entries = sparse.coo_array(coefficients)
            rows, columns = rows[entries.row], columns[entries.col]
            values = entries.data.reshape(-1, *[1] * (columns.ndim - 1))
        rows, columns, values = np.broadcast_arrays(rows, columns, np.asarray(values, dtype=float))
        self._entries.append((rows.ravel(), columns.ravel(), values.ravel()))

    def build(self) -> Problem:
        lower, upper, integer = _join(self._columns, (float, float, bool))
        row_lower, row_upper = _join(self._limits, (float, float))
        rows, columns, values = _join(self._entries, (int, int, float))
        cost_columns, costs = _join(self._costs, (int, float))
        matrix = sparse.csr_array((values, (rows, columns)), shape=(self.row_count, self.column_count))
        matrix.eliminate_zeros()
        cost = np.bincount(cost_columns, costs, self.column_count)
        blocks = {name: np.concatenate(parts) for name, parts in self._blocks.items()}
        return Problem(cost, matrix, row_lower, row_upper, lower, upper, integer, self.offset, blocks)


def _join(records: list[Any], types: tuple[type, ...]) -> list[np.ndarray]:
    return [
        np.concatenate([np.empty(0, kind), *(record[position] for record in records)]).astype(kind)
        for position, kind in enumerate(types)
    ]
