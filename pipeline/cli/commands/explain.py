from typing import Annotated

import typer

from pipeline.cli.arguments import RunPath, farm_option, year_option


def command(
    run: RunPath,
    field_id: Annotated[str, typer.Argument(metavar="FIELD_ID", help="The field, as its records name it.")],
    year: Annotated[int | None, year_option("Only this crop year.")] = None,
    protocol: Annotated[str | None, typer.Option(metavar="NAME", help="Only this protocol.")] = None,
    farm: Annotated[str | None, farm_option("The field's farm, where two farms have a field of that name.")] = None,
    short: Annotated[bool, typer.Option("--short", help="Only the story of each claim, without its steps.")] = False,
    as_json: Annotated[bool, typer.Option("--json", help="Print everything as JSON, at full precision.")] = False,
) -> None:
    """Tell the story of a field's claims, then every step from its records to its tonnes."""
    import json

    from pipeline.cli.terminal import console
    from pipeline.outputs.explain import explain
    from pipeline.outputs.explain.text import styled_text
    from pipeline.runs.integrity import reading

    with reading(run) as opened:
        explanation = explain(opened, field_id, year, protocol, farm)
    if as_json:
        print(json.dumps(explanation, indent=2, default=str, allow_nan=False))
    else:
        console().print(styled_text(explanation, short), soft_wrap=True, end="")
