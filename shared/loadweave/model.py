"""The base of every format that users or meters write."""

import ast
import inspect
import textwrap
from functools import cache
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray
from pydantic import BaseModel, ConfigDict, GetJsonSchemaHandler
from pydantic.json_schema import JsonSchemaValue
from pydantic_core import CoreSchema

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]


class Model(BaseModel):
    """Refuses unknown fields, NaN and infinity. It is built at first use, since a process needs few."""

    model_config = ConfigDict(extra="forbid", allow_inf_nan=False, frozen=True, defer_build=True)

    @classmethod
    def field_docs(cls) -> dict[str, str]:
        """The fields' docstrings. Pydantic could read them on import, but that slows every start."""
        bases = [base for base in reversed(cls.__mro__) if issubclass(base, Model)]
        return {name: text for base in bases for name, text in _attribute_docs(base).items()}

    @classmethod
    def __get_pydantic_json_schema__(cls, core: CoreSchema, handler: GetJsonSchemaHandler) -> JsonSchemaValue:
        schema, docs = handler(core), cls.field_docs()
        for name, field in handler.resolve_ref_schema(schema).get("properties", {}).items():
            if name in docs:
                field["description"] = docs[name]
        return schema


@cache
def _attribute_docs(model: type) -> dict[str, str]:
    try:
        (definition,) = ast.parse(textwrap.dedent(inspect.getsource(model))).body
    except OSError:  # A generic model with its parameters filled in has no source.
        return {}
    docs = {}
    for pair in pairwise(ast.iter_child_nodes(definition)):
        match pair:
            case ast.AnnAssign(target=ast.Name(name)), ast.Expr(ast.Constant(str(text))):
                docs[name] = inspect.cleandoc(text)
    return docs
