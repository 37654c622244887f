from pipeline.evidence.declaring import Document, Grain
from pipeline.protocols import PROTOCOLS
from tests.docs.page_tables import rows

ROW_PER = {Grain.PROJECT: "Project", Grain.FARM: "Farm", Grain.SEASON: "Season", Grain.FIELD: "Field"}


def form(requirement):
    document = requirement.met_by
    if not isinstance(document, Document):
        return "Records"
    marks = {
        "signed": document.signed or document.vouches_for_signers,
        "may span years": document.spans_years,
        "may cover a project": requirement.grain is Grain.PROJECT,
    }
    return ", ".join(["Document", *(words for words, holds in marks.items() if holds)])


def requirements():
    lines = ["# Requirements", "", "<!-- Generated from each protocol's requirements.py by `make docs`. -->", ""]
    lines += [
        "A claim is [proven](evidence.md) when it has all that applies to it here. A document's code is its `kind`."
    ]
    lines += ["Baseline years are those that the claim's baseline uses."]
    for protocol in PROTOCOLS.values():
        if declared := protocol.requirements.declared:
            cells = (
                [f"`{r.code}`", r.ask[0].upper() + r.ask[1:], r.when.in_words, form(r), ROW_PER[r.grain], r.clause]
                for r in declared
            )
            lines += ["", f"## {protocol.title}", "", *rows(["Code", "What", "When", "Met by", "For", "Clause"], cells)]
    return "\n".join(lines) + "\n"


PAGES = {"requirements.md": requirements}
