select
    concat_ws(', ', file, sheet) as "File", replace(table_name, '_', ' ') as "Table", format('{:,}', rows_taken) as "Rows"
from files_read where table_name not in ('documentation', 'waivers') order by all
