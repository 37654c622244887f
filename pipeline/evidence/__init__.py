"""What proves a claim: the register of documents, and the requirements that each protocol declares."""
