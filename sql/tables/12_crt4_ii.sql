-- Only wetlands are split below remaining and converted land. Other land remaining so has no line but H.
create temporary macro drainage_line(land) as
    case when land = '3B6a' then 'H' when land like '3B4%' then crt_line(land) else crt_line(land[:4]) end;

insert into table_lines by name
with lands as (
    select line, coalesce(parent, 'total') as parent, title, position from crt_lands
    where (length(line) <= 3 or line like 'D%') and line <> 'F.1'
    union all values ('H', 'total', 'Other: other land remaining other land', 1000)
),
soils (part, within, title, step, optional) as (
    values
        ('.organic', '', 'Total organic soils', 1, false),
        ('.organic.drained', '.organic', 'Drained organic soils', 2, true),
        ('.organic.rewetted', '.organic', 'Rewetted organic soils', 3, true),
        ('.organic.other', '.organic', 'Other: managed and undrained', 4, true),
        ('.mineral', '', 'Total mineral soils', 5, false),
        ('.mineral.rewetted', '.mineral', 'Rewetted mineral soils', 6, true),
        ('.mineral.drained', '.mineral', 'Other: drained', 7, true),
        ('.mineral.other', '.mineral', 'Other: flooded or undrained', 8, true)
)
select 'crt4_ii' as table_id, * from (
    select
        *, '4(II)' || if(line = 'total', '', '.' || line) as code, line = 'H' as optional,
        ['area', 'co2_per_ha', 'n2o_n_per_ha', 'ch4_per_ha'] as blank
    from (from lands union all values ('total', null, 'Total for all land-use categories', 0))
    union all by name
    select
        line || part as line, line || within as parent, soils.title, position + step / 10 as position,
        optional or line = 'H' as optional, []::varchar[] as blank
    from lands, soils where line not in (select parent from lands)
);

insert into like_placements by name
with managed as (
    select * replace (concat_ws('.', drainage_line(land), soil, water) as line) from like_facts where water is not null
),
waterborne as (select distinct class_id, year from managed where carbon_pool = 'waterborne')
select 'crt4_ii' as table_id, * from (
    select
        fact_id, line, lower(gas) as "column", 1 / 1000 as scale,
        if(value is not null and crt_category <> '4(II)', 'IE', null) as as_key,
        if(as_key is null, null, format('{} {}, in CRT Table {}', crt_category, title, crt_category[:3])) as counted_in,
        case
            when as_key is null then null
            when gas = 'N2O' then 'The CRT reports the N2O of drained cropland and grassland under agriculture.'
            when gas = 'CH4' then 'The CRT reports the CH4 of rice fields under agriculture.'
            else 'The CRT reports on-site CO2 as a change of carbon stock. Table 4(II) has only dissolved and particulate carbon.'
        end as key_reason
    from managed left join (select category as crt_category, title from crt_codes) using (crt_category)
    -- Agriculture's N2O and the CH4 of its rice are shown as IE. So is on-site CO2, where no waterborne carbon fills its cell.
    where crt_category = '4(II)' or (crt_category in ('3.C', '3.D.1') and soil = 'organic')
        or (carbon_pool in ('organic_soil', 'mineral_soil') and (class_id, year) not in (select (class_id, year) from waterborne))
    union all by name
    select fact_id, line, 'area' as "column", 1 / 1000 as scale from managed where measure = 'soil_area' and in_land_area
    union all by name
    select fact_id, drainage_line(land) || part as line, "column", 1 as scale
    from like_facts, unnest(['.organic', '.mineral']) as parts (part), unnest(['area', 'co2', 'n2o', 'ch4']) as shown ("column")
    where measure = 'key' and gas = 'CO2' and land is not null
    union all by name
    -- What is declared missing from a gas's own category may be missing on any land that has rows.
    select distinct
        fact_id, drainage_line(with_rows.land) || if(category = '3C13', '.mineral', '.organic') as line, lower(gas) as "column", 1 as scale
    from like_facts join (select distinct year, land from like_facts where measure = 'soil_area' and value > 0) as with_rows using (year)
    where measure = 'key' and file is not null and notation_key in ('NE', 'C') and regexp_full_match(category, '3C([489]|1[0134])')
    union all by name
    select fact_id, 'total' as line, lower(gas) as "column", 1 as scale from like_facts
    where measure = 'key' and gas <> 'CO2' and regexp_full_match(category, '3B.*|3C([89]|1[0134])')
);
