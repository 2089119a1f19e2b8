-- Table 4(I). Nitrogen on cropland and grassland, residues and grazing all belong in Table 3.D.
create temporary macro fertilised_line(land) as if(land like '3B6%', 'H', crt_line(land[:3]));

insert into table_lines by name
with lands as (
    select line, title, position from crt_lands where line in ('A', 'D', 'E')
    union all values ('H', 'Other: other land', 1000)
),
kinds (kind, title, step) as (values ('synthetic', 'Inorganic N fertilizers', 1), ('organic', 'Organic N fertilizers', 2))
select 'crt4_i' as table_id, * from (
    select 'total' as line, '4(I)' as code, 'Total, outside cropland and grassland' as title, 0 as position
    union all by name
    select *, 'total' as parent, '4(I).' || line as code from lands
    union all by name
    select line || '.' || kind as line, line as parent, kinds.title, position + step / 10 as position from lands, kinds
);

insert into like_placements by name
with inputs as (
    select * replace (fertilised_line(land) || '.' || kind as line) from like_facts
    semi join (from like_facts where crt_category = '4(I)') using (class_id, year)
)
select 'crt4_i' as table_id, * from (
    select fact_id, line, 'nitrogen' as "column", 1 / 1000 as scale from inputs where measure = 'nitrogen_amount'
    union all
    select fact_id, line, unnest([if(category = '3C4', 'direct', replace(flux, 'nitrogen_', '')), 'n2o']), 1 / 1000
    from inputs where measure = 'mass'
);

-- Table 4(III). Cropland remaining cropland belongs in Table 3.D.
create temporary macro mineralised_line(land) as
    case when land = '3B6a' then 'H' when land like '3B4%' then crt_line(land[:4]) else crt_line(line_of(land)) end;

insert into table_lines by name
select 'crt4_iii' as table_id, *, if(line like '%unknown', '', '4(III)' || if(line = 'total', '', '.' || line)) as code,
    line = 'H' or length(line) > 3 as optional
from (
    select line, coalesce(parent, 'total') as parent, title, position from crt_lands
    where line not in ('B.1', 'F.1') and line not like 'D._.%'
    union all values ('H', 'total', 'Other: other land remaining other land', 1000), ('total', null, 'Total for all land-use categories', 0)
);

insert into like_placements by name
with freed as (from like_facts where crt_category = '4(III)')
select 'crt4_iii' as table_id, * from (
    select fact_id, mineralised_line(land) as line, unnest([if(category = '3C4', 'direct', 'leached'), 'n2o']) as "column", 1 / 1000 as scale
    from freed
    union all
    select fact_id, mineralised_line(land), 'area', 1 / 1000 from like_facts semi join freed using (class_id, year) where measure = 'soil_area'
);
