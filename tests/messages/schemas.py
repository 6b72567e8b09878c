import json
from functools import cache
from pathlib import Path

from jsonschema import Draft202012Validator

ROOT = Path(__file__).parents[2]


@cache
def validator(name):
    schema = json.loads((ROOT / "schemas" / f"{name}.schema.json").read_text())
    Draft202012Validator.check_schema(schema)
    return Draft202012Validator(schema)


def check_against_schema(value, headers):
    """For an answer or a dead letter."""
    texts = {name: text.decode(errors="replace") for name, text in dict(headers).items()}
    if "error" in texts:
        validator("dead-letter-headers").validate(texts)
    elif texts["content-type"] == "application/json":
        validator("answer").validate(json.loads(value))
    elif texts["content-type"] == "application/x-float64-rows":
        validator("rows-answer-headers").validate(texts)
    else:
        validator("binary-answer-headers").validate(texts)
