with given as (from other_estimates join other_codes using (_position) where co2e_t is not null),
ours as (
    select distinct
        year, category, gas, flux, land_use, lower(category) as ipcc,
        chr(96 + list_position(['forest_land', 'cropland', 'grassland', 'wetlands', 'settlements', 'other_land'],
            if(land_use in ('peat_extraction', 'flooded_land', 'other_wetlands'), 'wetlands', land_use))) as land
    from terms left join (select table_name, class_id, year, land_use from class_amounts) using (table_name, class_id, year)
    where mass_t is not null
),
-- Where the CRT may have each. Its summary tables count a land's other gases with its carbon.
in_crt as (
    select year, category, gas, unnest(case
        when ipcc like '3b%' then [
            '4' || chr(96 + ipcc[3]::integer) || translate(ipcc[4], 'ab', '12')
                || coalesce(chr(96 + list_position(['i', 'ii', 'iii', 'iv', 'v'], ipcc[5:])), ''),
            '4q' || chr(96 + ipcc[3]::integer)
        ]
        when ipcc = '3c5' and flux like 'nitrogen%' and land in ('b', 'c') then ['3d2']
        when ipcc in ('3c4', '3c5') and flux like 'drained%' and land in ('b', 'c') then ['3d1f']
        when ipcc in ('3c4', '3c5') and flux like 'nitrogen%' then if(land in ('b', 'c'), ['3d1'], ['4p' || land, '4' || land])
        when ipcc in ('3c4', '3c5') and flux like 'mineral%' then ['3d1e', '4r' || land, '4' || land]
        when regexp_full_match(ipcc, '3c1[a-d]') then ['4s' || land, '4t' || land, '4' || land]
        when ipcc = '3c12' then ['4h']
        when ipcc like '3c%' then ['4q' || coalesce(land, 'd'), '4' || coalesce(land, 'd')]
        when ipcc like '4d%' then ['5' || ipcc[2:]]
    end) as place
    from ours
),
matched as (
    select given.*, ours.category as ours
    from given join ours on ours.year = given.year and which_gas in (ours.gas, 'ALL')
    where not is_crt and (
        own_code in (select code(ancestor) from category_tree where category = ours.category)
        or (is_finer(own_code, ipcc) and own_code not in (select code(category) from categories))
    )
    union all
    select given.*, in_crt.category
    from given join in_crt on in_crt.year = given.year and which_gas in (in_crt.gas, 'ALL')
    where is_crt and (own_code = place or is_finer(own_code, place) or is_finer(place, own_code))
),
memo as (select code(category) as code from categories where memo),
wholes as (
    select *, count(*) over splits as splits, sum(co2e_t) over splits as of_splits
    from given window splits as (partition by year, which_gas, own_code)
)
select
    _file as file, _row as row, 'category' as "column", _sheet as sheet, 'other_estimates' as "table", year,
    min(ours) as category,
    format(
        'This inventory also estimates {} in {} for {}, so it would be counted twice. Remove this row, or subtract '
        || 'the part that this inventory estimates and set remainder to yes.',
        gas, string_agg(distinct ours, ', ' order by ours), year
    ) as message
from matched
where own_code not in (from memo) and remainder is distinct from 'yes'
group by _file, _row, _sheet, year, gas
union all
select
    _file, _row, 'category', _sheet, 'other_estimates', year, category,
    'Natural wetlands are a memo item, so they must not be included in the national total. Remove this row.'
from given
where own_code in (from memo)
union all
select
    _file, _row, 'category', _sheet, 'other_estimates', year, category,
    format(
        'Row {} gives the same category and gas with a different spelling. Remove one of the two rows.',
        min(_row) over spelt
    )
from given
window spelt as (partition by year, spelling(category), which_gas)
qualify _position > min(_position) over spelt
union all
select
    whole._file, whole._row, 'category', whole._sheet, 'other_estimates', year, whole.category,
    format(
        '{} includes {}, which is also given in row {}. Remove this row, or subtract the subcategories that have '
        || 'their own rows and set remainder to yes.',
        whole.category, arg_min(part.category, part._row), min(part._row)
    )
from wholes as whole join given as part using (year, which_gas)
where whole.remainder is distinct from 'yes' and whole._position <> part._position and (
    -- Several titles under one code are its splits, such as fuels, unless one is the sum of the others.
    (is_finer(part.own_code, whole.own_code) and (splits = 1 or leading_code(whole.category) = spelling(whole.category)))
    or (
        part.own_code = whole.own_code and spelling(part.category) <> spelling(whole.category)
        and abs(of_splits - 2 * whole.co2e_t) <= 0.001 * abs(whole.co2e_t) and whole.co2e_t <> 0
        and (splits > 2 or whole._position < part._position)
    )
)
group by whole._file, whole._row, whole._sheet, year, whole.category
