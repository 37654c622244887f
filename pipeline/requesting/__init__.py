"""`request`: a small workbook for each grower to fill in and send back."""
