"""Running one of a regression's fits."""

from collections.abc import Callable
from typing import Any

from jaxtail._base.boundary import run
from jaxtail._base.compilation import compiled, is_plain
from jaxtail._base.strategy import is_asked_often, is_worth_optimising


def run_fit(function: Callable[..., Any], rows: int, *arguments: Any, **options: Any) -> Any:
    """Run a function that reads so many rows, optimised if they are many or it is asked often."""
    small = not is_worth_optimising("regression", rows) and is_plain(arguments)
    optimise = not small or is_asked_often(f"{function.__name__} {options}", arguments)
    return run(compiled(function, optimise), *arguments, **options)
