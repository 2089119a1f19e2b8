insert into table_lines by name
with lands as (
    select line, coalesce(parent, 'total') as parent, title, position from crt_lands where length(line) <= 3 and line <> 'F.1'
    union all values ('H', 'total', 'Other: other land remaining other land', 1000)
),
kinds (letter, title, step) as (values ('a', 'Controlled burning', 1), ('b', 'Wildfires', 2))
select 'crt4_iv' as table_id, *, '4(IV)' || if(line = 'total', '', '.' || line) as code, line like 'H%' or length(line) > 3 as optional
from (
    from lands
    union all values ('total', null, 'Total for all land-use categories', 0)
    union all
    select line || '.' || letter, line, kinds.title, position + step / 10 from lands, kinds where line not in (select parent from lands)
);

insert into like_placements by name
select 'crt4_iv' as table_id, * from (
    select
        fact_id, if(land = '3B6a', 'H', crt_line(land[:4])) || if(kind = 'prescribed', '.a', '.b') as line,
        coalesce(lower(gas), 'area') as "column", if(gas is null, 1, 1 / 1000) as scale
    from burnt where gas is distinct from 'CO'
    union all
    select fact_id, crt_line(burnt_land), unnest(if(gas = 'CO2', ['co2', 'area'], [lower(gas)])), 1
    from like_facts join (
        values ('3C1a', '3B1'), ('3C1b', '3B2'), ('3C1c', '3B3'), ('3C1d', '3B4'), ('3C1d', '3B5'), ('3C1d', '3B6')
    ) as burnt (category, burnt_land) using (category)
    where measure = 'key' and gas <> 'CO'
);
