"""When a program is worth optimising. Compiling takes far longer than a small regression does."""

from collections.abc import Callable
from typing import Any

from jaxtail._base.boundary import run
from jaxtail._base.compilation import compiled, is_plain
from jaxtail._estimators.relay import is_asked_often

MOST_HASTY_ROWS = 1 << 15


def run_fit(function: Callable[..., Any], rows: int, *arguments: Any, **options: Any) -> Any:
    """Run a function that reads so many rows, optimised if they are many or it is asked often."""
    small = rows <= MOST_HASTY_ROWS and is_plain(arguments)
    hasty = small and not is_asked_often(f"{function.__name__} {options}", arguments)
    return run(compiled(function, hasty), *arguments, **options)
