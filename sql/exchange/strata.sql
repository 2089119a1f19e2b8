select exchange_leaves.land_line, origin, part, min(distinct stratum, $most) as strata
from exchange_leaves join facts using (fact_id, year) join activity_rows using (table_name, class_id, year)
group by all order by all
