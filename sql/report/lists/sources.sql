select file as "File", sheet as "Sheet", row_count as "Rows" from sources order by all
