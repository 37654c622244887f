from typing import Annotated

import typer

from pipeline.cli.arguments import RunPath, year_option


def command(
    run: RunPath,
    field_id: Annotated[str, typer.Argument(metavar="FIELD_ID", help="The field, as its records name it.")],
    year: Annotated[int | None, year_option("Only this crop year.")] = None,
    protocol: Annotated[str | None, typer.Option(metavar="NAME", help="Only this protocol.")] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print everything as JSON, at full precision.")] = False,
) -> None:
    """Show every step from a field's records to its tonnes."""
    import json

    from pipeline.outputs.explain import explain
    from pipeline.outputs.explain.terminal import print_explanation
    from pipeline.runs.integrity import reading

    with reading(run) as opened:
        explanation = explain(opened, field_id, year, protocol)
    if as_json:
        print(json.dumps(explanation, indent=2, default=str, allow_nan=False))
    else:
        print_explanation(explanation)
