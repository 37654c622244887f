"""The record of issuances: the facts that they fix, verifiers' results, what is owed, and each farm's share."""
