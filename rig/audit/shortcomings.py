"""What a certificate lacks, or rests on and should not. It imports nothing heavy."""

from rig.procedure.result import Document
from rig.record.register import Register


def gaps(document: Document) -> list[str]:
    """What ISO/IEC 17025 §7.8 asks for and this certificate does not say."""
    said = {
        "the customer": document["customer"]["name"],
        "the date of calibration": document["calibrated"],
        "the ambient conditions": document["conditions"],
        "a reference": document["references"],
    }
    return [name for name, value in said.items() if not value]


def void_citations(register: Register, number: str) -> list[str]:
    found = []
    for cited in register.cited_by(number):
        if cited["voided"]:
            found.append(f"It cites {cited['number']}, which is void.")
        elif register.is_withdrawn(cited["number"]):
            found.append(f"It cites {cited['number']}, whose replacement is void.")
    return found
