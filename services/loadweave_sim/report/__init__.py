"""A result as one HTML page that needs no server and no network."""

import base64
import gzip
import json
from pathlib import Path
from string import Template

from loadweave.result import Result
from loadweave.schedule_csv import fleet_csv
from loadweave_aggregator.dashboard import COMMON, content_policy, hash_source, plotly_script

_HERE = Path(__file__).parent
_START = 'import "report.js";'


def report_html(result: Result, currency: str | None = None) -> bytes:
    inline = {
        "plotly": _text(plotly_script()),
        "modules": json.dumps({"imports": _modules()}),
        "start": _START,
    }
    style = "\n".join(map(_text, sorted(COMMON.glob("*.css"))))
    scripts = " ".join(map(hash_source, inline.values()))
    page = Template(_text(_HERE / "page.html")).substitute(
        inline,
        policy=content_policy(script=f"{scripts} data:", style=hash_source(style), img="data:"),
        style=style,
        icon=_data_url("image/svg+xml", _text(COMMON / "icon.svg")),
        result=_packed(result.model_dump_json(exclude_none=True).encode()),
        currency=_packed(json.dumps(currency).encode()),
        csv=_packed(fleet_csv(result)),
    )
    return page.encode()


def _modules() -> dict[str, str]:
    """Each module by its file name, since a data URL has no folder for "./" to mean."""
    return {
        path.name: _data_url("text/javascript", _text(path).replace('from "./', 'from "'))
        for folder in (COMMON, _HERE)
        for path in sorted(folder.glob("*.js"))
    }


def _text(path: Path) -> str:
    return path.read_text(encoding="utf-8")


def _data_url(media_type: str, text: str) -> str:
    return f"data:{media_type};base64,{base64.b64encode(text.encode()).decode()}"


def _packed(content: bytes) -> str:
    """Base64 holds no markup, so no name in the data can end the element around it."""
    return base64.b64encode(gzip.compress(content, 6, mtime=0)).decode()
