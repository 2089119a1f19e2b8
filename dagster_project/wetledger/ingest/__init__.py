"""Files in, tables of text out, with each row's file, sheet and row number kept."""
