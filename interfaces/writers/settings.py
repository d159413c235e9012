"""Check a format's own options, `--set KEY=VALUE`."""

from collections.abc import Mapping
from typing import Any

from pydantic import ValidationError

from interfaces.writers.base import Settings
from precursor.case.messages import reason_for
from precursor.errors import InputError, suggest


def read_settings(format: str, model: type[Settings], given: Mapping[str, Any]) -> Settings:
    for key in given:
        if key not in model.model_fields:
            hint = suggest(key, model.model_fields) if model.model_fields else "It has none: leave --set out."
            raise InputError(f"The format {format} has no setting '{key}'. {hint}")
    try:
        return model.model_validate(given)
    except ValidationError as error:
        problem = error.errors()[0]
        reason = reason_for(problem)
        if not problem["loc"]:
            raise InputError(f"The settings of {format} do not fit together: {reason}.") from None
        key = str(problem["loc"][0])
        meaning = model.model_fields[key].description or ""
        if key not in given:
            raise InputError(f"The format {format} needs --set {key}=VALUE. {meaning}".strip()) from None
        raise InputError(f"--set {key} cannot be {given[key]!r}: {reason}. {meaning}".strip()) from None
