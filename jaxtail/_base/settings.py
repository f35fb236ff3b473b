"""The settings of JAX under which a program is compiled, as part of its key in every cache."""

import re

import jax

# Any setting may change a program, unless it is known not to: JAX adds new ones in each version.
# These concern logs, caches and connections, or are set by jaxtail itself.
_HARMLESS = re.compile(
    "cache|log_|logging|traceback|dump|verbose|pprint|mtls|distributed|cross_host|transfer_guard"
    "|enable_x64|rank_promotion|default_device"
)
_last: tuple[dict[str, object], str] = ({}, "")


def jax_settings() -> str:
    """Every setting that may change a program, in a form that is the same in any process."""
    global _last
    values, last = jax.config.values, _last
    if values != last[0]:
        kept = [f"{name}={value}" for name, value in values.items() if not _HARMLESS.search(name)]
        _last = last = values, " ".join(sorted(kept))
    return last[1]
