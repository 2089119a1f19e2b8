with given as (
    select *, lower(category) as words, coalesce(own_code, spelling(category)) as place
    from other_estimates join other_codes using (_position) where co2e_t is not null
),
sized as (
    select
        *, avg((own_code is not null)::integer) over () as coded,
        count(*) over of_gas > 2 and abs(sum(co2e_t) over of_gas - 2 * co2e_t) <= 0.001 * abs(co2e_t) as is_sum_of_categories,
        count(*) over of_place > 1 and abs(sum(co2e_t) over of_place - 2 * co2e_t) <= 0.001 * abs(co2e_t) as is_sum_of_gases
    from given where remainder is distinct from 'yes' and co2e_t <> 0
    window of_gas as (partition by year, which_gas), of_place as (partition by year, place)
),
faults as (
    select *, case
        when regexp_matches(own_code, if(is_crt, '^(1d|5f)', '^(1a3[ad]i|1a5c)$'))
            or (regexp_matches(words, 'bunker|international|\bmemo\b|multilateral') and not regexp_matches(words, 'excl|without|domestic'))
            then format('{} is a memo item, so it must not be included in the national total. Remove this row', category)
        when which_gas in ('NOX', 'CO', 'NMVOC', 'NMVOCS', 'SO2', 'SOX', 'NH3')
            then format('{} is a precursor gas, so it must not be included in a total of CO2 equivalent. Remove this row', gas)
        when regexp_matches(words, '\+\s*\d\.?[a-h]') and exists (
            from given as part
            where (part.year, part.which_gas) = (sized.year, sized.which_gas) and part._position <> sized._position
                and list_contains(list_transform(string_split(sized.words, '+'), lambda code: leading_code(code)), leading_code(part.category))
        ) then format('{} is a sum of categories that have their own rows. Remove this row', category)
        when own_code = '0' or (own_code is null and (
            is_sum_of_categories or regexp_matches(words, '\b(' || getvariable('total_words') || ')\b|(with|without|cluding) lulucf')
        ))
            then format('{} is a total, so the other rows would be counted twice. Remove this row', category)
        when own_code is null and coded >= 0.5 and not regexp_matches(words, '^(all )?(the )?(other|rest|remain)')
            then format(
                '{} has no category code, although at least half of the rows have one. It may be a total or a memo '
                || 'item. Add its code, or remove this row',
                category
            )
        when exists (
            from given as part
            where part.year = sized.year and part.which_gas <> sized.which_gas
                and (part.place = sized.place or is_finer(part.own_code, sized.own_code) or is_finer(sized.own_code, part.own_code))
                and case
                    when sized.which_gas = 'ALL' then true
                    when sized.which_gas = 'F-gases' then regexp_matches(part.which_gas, '^([HP]FC|SF6|NF3|C\d*F\d)')
                    when sized.which_gas in ('HFC', 'HFCS') then regexp_matches(part.which_gas, '^HFC\d')
                    when sized.which_gas in ('PFC', 'PFCS') then regexp_matches(part.which_gas, '^C+\d*F\d')
                    else is_sum_of_gases and not regexp_matches(sized.which_gas, '^(CO2|CH4|N2O|[HP]FC|SF6|NF3|C+\d*F\d)')
                end
        ) then format('{} is a sum of gases that have their own rows for {}. Remove this row', gas, category)
    end as fault
    from sized
),
systems as (select only_in, arg_min(category, _position) as example from given where only_in is not null group by all)
select
    _file as file, _row as row, 'category' as "column", _sheet as sheet, 'other_estimates' as "table", list(year) as years,
    fault || '. If these emissions are in no other row and belong in the total, set remainder to yes instead.' as message,
    'error' as severity
from faults where fault is not null
group by _file, _row, _sheet, fault
union all by name
select
    (select min(_file) from given) as file, 'category' as "column", 'other_estimates' as "table", 'error' as severity,
    format(
        '{} is a code of the Common Reporting Tables (CRT), but {} is an IPCC code. Use one system of codes in all '
        || 'rows, or set category_codes in inventory.toml.',
        any_value(example) filter (only_in = 'crt'), any_value(example) filter (only_in <> 'crt')
    ) as message
from systems, settings where category_codes is null having count(*) = 2
