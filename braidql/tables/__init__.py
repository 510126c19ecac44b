"""Reports as paragraphs and tables of plain text."""
