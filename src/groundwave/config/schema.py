"""The configuration's JSON schema, for editors.

python -m groundwave.config.schema > config/schema.json
"""

import json
from typing import Any

from pydantic.json_schema import GenerateJsonSchema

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

    def field_title_should_be_set(self, schema: Any) -> bool:
        return False


def schema_text() -> str:
    schema = Config.model_json_schema(schema_generator=_AsTyped)
    return json.dumps({"$schema": _AsTyped.schema_dialect, **schema}, indent=1) + "\n"


if __name__ == "__main__":
    print(schema_text(), end="")
