select
    file as "File", sheet as "Sheet", table_name as "Table", rows_taken as "Rows taken", rows_passed_over as "Rows passed over",
    unit as "Read in", total as "Total", amount_column || ' in ' || year as "Of"
from files_read order by all
