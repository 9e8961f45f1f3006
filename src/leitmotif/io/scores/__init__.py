"""Notes: scores, tables, typed themes and catalogues."""
