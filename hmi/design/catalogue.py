"""The calculations by name. Each one's parameters are its flags, and the fields of its form."""

import inspect
from collections.abc import Callable, Mapping
from typing import Annotated, Any, NamedTuple, get_args, get_origin

from pydantic import create_model

from hmi.design import feed, gears, lifts
from hmi.design.report import Report
from runtime.base.settings import Settings, validate_flags

CALCULATIONS: dict[str, Callable[..., Report]] = {
    "screw": lifts.screw,
    "scissor": lifts.scissor,
    "crank": gears.crank,
    "worm": gears.worm,
    "feed-axis": feed.feed_axis,
}


class Input(NamedTuple):
    name: str
    value_type: Any
    default: float | None
    text: str


def inputs_of(calculation: str) -> list[Input]:
    """A parameter's text is its annotation: `Annotated[float, "In the thread."]`."""
    inputs = []
    for name, parameter in inspect.signature(CALCULATIONS[calculation]).parameters.items():
        hint = parameter.annotation
        value_type, text = get_args(hint) if get_origin(hint) is Annotated else (hint, "")
        inputs.append(Input(name, value_type, parameter.default, text))
    return inputs


def calculate(calculation: str, given: Mapping[str, object]) -> Report:
    """Check values whose types nothing has checked yet, and work them out."""
    fields: dict[str, Any] = {i.name: (i.value_type, i.default) for i in inputs_of(calculation)}
    model = create_model("Inputs", __base__=Settings, **fields)
    return CALCULATIONS[calculation](**dict(validate_flags(model, **given)))
