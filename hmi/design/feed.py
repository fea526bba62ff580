"""The feed axis. Its many inputs are the fields of `FeedDesign`."""

import inspect
from typing import Annotated, Any

from hmi.charts import Chart, line
from hmi.design.report import Report
from machines.machining_centre.sizing import FeedDesign, size_feed_axis
from runtime.base.settings import validate_flags


def feed_axis(**flags: Any) -> Report:
    """A ball-screw axis's loads, needed ratings, motor torque, heat and cooling."""
    sized = size_feed_axis(validate_flags(FeedDesign, **flags))
    speeds = [
        line("allowed", sized.spans_mm, sized.allowed_rpm),
        line("rapid", sized.spans_mm[[0, -1]], 2 * [sized.results["screw_speed_rpm"]], "dashed"),
    ]
    growths = [line(label, sized.hours, mm) for label, mm in sized.growth_mm.items()]
    charts = [
        Chart("span (mm)", "screw speed (rpm)", speeds),
        Chart("time at full speed (h)", "growth (mm)", growths),
    ]
    return Report("Feed axis", sized.results, charts)


feed_axis.__signature__ = inspect.Signature(  # type: ignore[attr-defined]
    [
        inspect.Parameter(
            name,
            inspect.Parameter.KEYWORD_ONLY,
            default=field.default,
            annotation=Annotated[field.annotation, field.description],
        )
        for name, field in FeedDesign.model_fields.items()
    ]
)
