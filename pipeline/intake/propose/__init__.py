"""The only part of intake that guesses: at headers, headings, tables and owners. It ends in frozen layouts."""
