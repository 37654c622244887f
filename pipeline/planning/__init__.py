"""What-if questions: which protocol suits a farm, and which N rate pays. Nothing here makes a run."""
