"""The configuration's JSON schema, for editors.

python -m groundwave.config.schema > config/schema.json
"""

import ast
import inspect
import json
from itertools import pairwise
from typing import Any

from pydantic.json_schema import GenerateJsonSchema

from groundwave.config.section import Section
from groundwave.config.study import Config


class _AsTyped(GenerateJsonSchema):
    """Describes what users type, which for a quantity is not the SI float that it becomes."""

    def default_schema(self, schema: Any) -> Any:
        result = super().default_schema(schema)
        writer = schema["schema"]
        while "serialization" not in writer and "schema" in writer:
            writer = writer["schema"]
        if isinstance(result.get("default"), float) and "serialization" in writer:
            result["default"] = writer["serialization"]["function"](result["default"])
        return result

    def model_schema(self, schema: Any) -> Any:
        result, model = super().model_schema(schema), schema["cls"]
        for name, text in _docstrings(model).items():
            if field := model.model_fields.get(name):
                result["properties"][field.alias or name]["description"] = text
        return result

    def field_title_should_be_set(self, schema: Any) -> bool:
        return False


def _docstrings(model: type) -> dict[str, str]:
    """Return the text under each key. Pydantic could read it, but would do so at every start."""
    found = {}
    for section in (each for each in reversed(model.__mro__) if issubclass(each, Section)):
        (definition,) = ast.parse(inspect.getsource(section)).body
        for pair in pairwise(ast.iter_child_nodes(definition)):
            match pair:
                case ast.AnnAssign(ast.Name(name)), ast.Expr(ast.Constant(str(text))):
                    found[name] = inspect.cleandoc(text)
    return found


def schema_text() -> str:
    schema = Config.model_json_schema(schema_generator=_AsTyped)
    return json.dumps({"$schema": _AsTyped.schema_dialect, **schema}, indent=1) + "\n"


if __name__ == "__main__":
    print(schema_text(), end="")
