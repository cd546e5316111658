"""The dashboard's files. A report is built from some of them, so this imports no web framework."""

import base64
import hashlib
import re
from functools import cache
from importlib.util import find_spec
from pathlib import Path

STATIC = Path(__file__).with_name("static")
COMMON = STATIC / "common"
"""What the dashboard and a report share. These modules import only each other."""


def plotly_script() -> Path:
    """plotly.js in the installed Python package, which is slow to import."""
    spec = find_spec("plotly")
    assert spec and spec.origin
    return Path(spec.origin).with_name("package_data") / "plotly.min.js"


def hash_source(content: str) -> str:
    """What allows one inline script or style in a Content-Security-Policy."""
    return f"'sha256-{base64.b64encode(hashlib.sha256(content.encode()).digest()).decode()}'"


def content_policy(*, style: str, **sources: str) -> str:
    """Allows nothing but the given sources of each kind, such as `script` or `img`."""
    sources |= {"default": "'none'", "style": f"{style} {_plotly_styles()}"}
    directives = [f"{kind}-src {allowed}" for kind, allowed in sources.items()]
    return "; ".join([*directives, "base-uri 'none'", "form-action 'none'"])


@cache
def _plotly_styles() -> str:
    """plotly adds a style element for its maps, and an empty one that it fills through the object model."""
    for_maps = re.findall(r"textContent='(\.maplibregl-[^']*)'", plotly_script().read_text(encoding="utf-8"))
    return " ".join(map(hash_source, ["", *for_maps]))
