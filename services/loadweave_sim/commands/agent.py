"""`loadweave agent`: one household, from its settings file."""

import argparse
from pathlib import Path

from loadweave import lifetime, logs
from loadweave.decoding import naming
from loadweave.documents import read_document
from loadweave.validation import validate
from loadweave_household.agent.settings import AgentSettings
from loadweave_sim import hosting


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "settings", type=Path, help="JSON or YAML with `household`, and any of the flags below"
    )
    hosting.add_flags(parser)


def run(args: argparse.Namespace) -> int:
    lifetime.follow_parent()
    logs.configure()
    data = read_document(args.settings)
    with naming(args.settings):
        written = validate(AgentSettings, data, base_dir=args.settings.parent)
    settings = hosting.overridden(written, args)
    hosting.serve([settings.household], settings.name or settings.household.id, settings)
