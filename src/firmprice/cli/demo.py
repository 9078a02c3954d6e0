"""`firmprice demo`."""

from firmprice.cli import options
from firmprice.cli.solve import solve_one

_INTRODUCTION = "Cameras: survey by Allenby, Brazell, Howell and Rossi (2014), invented products."


def demo(
    ambiguity: options.Ambiguity = None,
    radius: options.Radius = None,
    as_json: options.AsJson = False,
    out: options.Out = None,
) -> None:
    """Price three cameras from a real survey that comes with firmprice."""
    from firmprice.study.load import CAMERA_STUDY

    solve_one([CAMERA_STUDY], options.Overrides(ambiguity, radius), as_json=as_json, out=out, heading=_INTRODUCTION)
