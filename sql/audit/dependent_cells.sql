select concat_ws('/', table_id, line, "column") as cell, list(distinct year order by year) as years
from placements join (
    select fact_id, year from facts semi join reached using (term_id)
    union all
    select fact_id, year from facts semi join reached using (class_id, year) where term_id is null
    union all
    select fact_id, year from facts where file = $file and row = $row and ($year is null or year = $year)
) using (fact_id)
group by table_id, line, "column" order by table_id, line, "column"
