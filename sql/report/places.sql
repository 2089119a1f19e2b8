-- The lowest cells that each group of like facts is placed in.
select
    fact_id as like_id,
    list(
        [table_id, line, "column", scale::varchar] || if(as_key is null, [], [as_key, counted_in, key_reason])
        order by table_id, line, "column"
    ) as places
from (select distinct * from like_placements) group by fact_id
