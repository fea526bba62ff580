"""`mekik size feed-axis`. Its many flags are the fields of `FeedDesign`."""

import inspect
from typing import Annotated, Any

import typer

from hmi.cli.output import Json, Plot, print_results
from machines.machining_centre.sizing import FeedDesign, size_feed_axis
from runtime.settings import validate_flags


def feed_axis(plot: Plot = None, as_json: Json = False, **flags: Any) -> None:
    """A ball-screw axis's loads, needed ratings, motor torque, heat and cooling."""
    sized = size_feed_axis(validate_flags(FeedDesign, **flags))
    if plot:
        from hmi.cli import plots  # slow to import

        plots.feed_axis(sized, plot)
    print_results("Feed axis", sized.results, as_json)


def _signature() -> inspect.Signature:
    flags = [
        inspect.Parameter(
            name,
            inspect.Parameter.POSITIONAL_OR_KEYWORD,
            default=field.default,
            annotation=Annotated[field.annotation, typer.Option(help=field.description)],
        )
        for name, field in FeedDesign.model_fields.items()
    ]
    *own, _ = inspect.signature(feed_axis).parameters.values()
    return inspect.Signature([*flags, *own])


feed_axis.__signature__ = _signature()  # type: ignore[attr-defined]
