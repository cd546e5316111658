import re
from pathlib import Path

import yaml

from loadweave import asyncapi

DOCS = Path(__file__).parents[2] / "docs"


def test_the_published_document_is_current():
    published = yaml.safe_load((DOCS / "asyncapi.yaml").read_text(encoding="utf-8"))
    assert published == asyncapi.document(), "run: python -m loadweave.asyncapi > docs/asyncapi.yaml"


def test_the_examples_on_the_protocol_page_are_valid():
    models = {model.kind: model for model in (*asyncapi.TO_CLIENT, *asyncapi.FROM_CLIENT)}
    examples = re.findall(
        r"```json (\w+)\n(.*?)```", (DOCS / "protocol.md").read_text(encoding="utf-8"), re.S
    )
    assert len(examples) >= 7
    for kind, text in examples:
        message = models[kind].model_validate_json(text, extra="forbid")
        assert message.homes == ["flat 4"] if kind == "metered" else message.run == "r1"
