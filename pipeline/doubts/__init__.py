"""Records that are probably slips, the claims that gain by them, and the confirmations that release those claims."""
