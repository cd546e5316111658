"""The topics on a household's own broker."""

import re

ROOT = "loadweave/home"
ANY_MEASUREMENT = f"{ROOT}/+/+/measured"
ANY_GRID_POWER = f"{ROOT}/+/measured"
ANY_OVERRIDE = (f"{ROOT}/+/override", f"{ROOT}/+/+/override")

_UNSAFE = re.compile(r"[^\w-]|(?<!\w)-|-(?!\w)", re.ASCII)


def safe_id(name: str) -> str:
    """Letters, digits, `_` and a `-` between two of them stay. Any other byte becomes `--` and its hex.

    So no two names share an id, and no id holds `---`.
    """
    return _UNSAFE.sub(lambda found: "".join(f"--{byte:02x}" for byte in found[0].encode()), name)


def topic(home: str, device: str | None, kind: str) -> str:
    """Without a device, that of the home as a whole."""
    return "/".join([ROOT, safe_id(home), *([safe_id(device)] if device else []), kind])
