-- What uncertainty and key categories are assessed on: the terms and keys, and the rest of the national inventory.

create table estimates as
with reported as (select report_categories = 'crt' as in_crt from settings),
assessed as (
    select category, ancestor as assessed from category_tree
    where regexp_full_match(ancestor, '3B[1-6][ab]|3C[0-9]+|4D')
),
ours as (
    select
        year,
        case
            when in_crt then coalesce(crt_category, given.category)
            when given.category in (select parent from categories) then given.category || '-unknown'
            else given.category
        end as category,
        coalesce(case when in_crt then crt_category else assessed end, given.category) as assessed, gas, mass_t * gwp.gwp as co2e_t, notation_key,
        memo, true as is_ours, filled_rows > 0 as filled, flux, activity, activity_class, tier, term_id,
        quantity * constant * gwp.gwp as coefficient, is_forest_conversion, crt_category[1] as sector
    from (
        from terms left join fluxes using (table_name, flux, gas)
        left join (
            select class_id, year, previous_land_use = 'forest_land' and land_use <> 'forest_land' as is_forest_conversion
            from class_amounts where area_of is distinct from 'fire'
        ) using (class_id, year)
        union all by name
        select year, category, gas, notation_key, crt_category from crt_cells where flux is null
    ) as given
    join categories using (category) join gwp using (gas) left join assessed using (category) cross join reported
),
-- Our assessed categories that have a number, each with its code as other_codes spells it.
with_numbers as (
    select assessed, gas, case when in_crt then crt_code(spelling(assessed)) else code(assessed) end as code
    from (select distinct assessed, gas from ours where co2e_t is not null), reported
),
-- One name for each category and gas, however each year spelt it: ours, where it is one of ours.
spelt as (
    select
        -- The two systems give one code to different things, which must not be added up: 3.C is rice only in the CRT.
        case
            when in_crt and is_crt then coalesce(crt_codes.category, as_typed)
            when in_crt then case when own_code[1] in ('3', '4', '5') then 'IPCC ' else '' end || coalesce(categories.category, as_typed)
            when is_crt and categories.category in (select ancestor from category_tree semi join (from ours where co2e_t is not null) using (category))
                then 'CRT ' || categories.category
            else coalesce(categories.category, as_typed)
        end as category,
        case when in_crt then code_in_crt else ipcc_code end as code, sector,
        regexp_matches(own_code, case when is_crt then '^4[bcef]2a' else '^3b[2356]bi($|[^iv])' end) as is_forest_conversion,
        coalesce(gwp.gas, min(given.gas) over (partition by gas_code(given.gas))) as gas,
        year, co2e_t, _key as notation_key, _position as position, _filled is not null as filled
    from (
        select *, min(category) over (partition by spelling(category)) as as_typed from other_estimates
    ) as given
    join other_codes using (_position) cross join reported
    left join categories on spelling(categories.category) = spelling(given.category)
    left join crt_codes on crt_code(spelling(crt_codes.category)) = crt_code(spelling(given.category))
    left join gwp on gwp.gas = gas_code(given.gas)
),
-- A category with no row in a year is not estimated there.
wanted as (
    from (select category, gas, min(code) as code, min(sector) as sector from spelt group by all),
    (select year from spelt union select unnest([coalesce(base_year, first_year), last_year])::integer from settings),
    reported
),
theirs as (
    select
        year, wanted.category, gas, co2e_t, co2e_t as coefficient, position, false as memo, false as is_ours, is_forest_conversion,
        case when position is null then 'NE' else notation_key end as notation_key, wanted.sector, filled,
        coalesce(
            (
                select min(assessed) from assessed semi join (from with_numbers where gas = wanted.gas) using (assessed)
                where not in_crt and code(assessed.category) = wanted.code
            ),
            (
                select min(assessed) from with_numbers
                where in_crt and gas = wanted.gas and (code = wanted.code or is_finer(wanted.code, code))
            ),
            wanted.category
        ) as assessed
    from wanted left join spelt using (year, category, gas)
),
-- Where the rest of a whole land use, or of agricultural soils, is one figure, our parts of it are ranked with it.
wholes as (
    select spelt.gas, parts.name as part, arg_min(whole.category, length(whole.code)) as whole
    from (select distinct code, gas from spelt where co2e_t is not null) as spelt
    join (
        select category, crt_code(spelling(category)) as code from crt_codes, reported
        where in_crt and regexp_full_match(category, '4\.[A-F]|4\.D\.1|3\.D')
        union all
        select category, code(category) from categories, reported where not in_crt and regexp_full_match(category, '3B[1-6]')
    ) as whole using (code)
    join (
        select assessed as name, gas, case when in_crt then crt_code(spelling(assessed)) else code(assessed) end as code
        from (select distinct assessed, gas from ours), reported
        union select category, gas, code from spelt
    ) as parts on parts.gas = spelt.gas and starts_with(parts.code, whole.code)
    where exists (from with_numbers where with_numbers.gas = spelt.gas and starts_with(with_numbers.code, whole.code))
    group by all
)
select
    row_number() over (order by year, category, all_estimates.gas, term_id, is_ours, co2e_t) as estimate_id,
    all_estimates.* replace (
        filled is true as filled, is_forest_conversion is true as is_forest_conversion, coalesce(whole, assessed) as assessed
    )
from (from ours union all by name from theirs) as all_estimates
left join wholes on (wholes.part, wholes.gas) = (assessed, all_estimates.gas)
order by estimate_id;

-- The title of each category that is assessed. A code of other_estimates has the title that its own system gives it.
create view category_titles as
select category, arg_min(title, rank) as title
from (
    select estimates.category, case when is_crt then crt_codes.title else categories.title end as title, 0 as rank
    from estimates join other_estimates as given on _position = estimates.position join other_codes using (_position)
    left join categories on spelling(categories.category) = spelling(given.category)
    left join crt_codes on crt_code(spelling(crt_codes.category)) = crt_code(spelling(given.category))
    union all select category, title, case when report_categories = 'crt' then 1 else 2 end from crt_codes, settings
    union all select category, title, case when report_categories = 'crt' then 2 else 1 end from categories, settings
    union all select 'sector ' || category, title, 1 from crt_codes where parent is null
)
where rank = 0 or category not in (select category from estimates where not is_ours)
    or category in (select assessed from estimates where is_ours)
group by category order by category;

-- Each estimate is its coefficient times a product of inputs, which enter as offset + scale x value.
create view estimate_inputs as
with of_terms as (from estimates join terms using (term_id, year) where co2e_t is not null),
of_others as (
    select estimate_id, estimates.category || ' ' || estimates.gas as name, other_estimates.*
    from estimates join other_estimates on _position = position where estimates.co2e_t is not null
),
-- A standard error is a 68% interval. A printed range is taken as 95%.
widened as (select *, case when interval_kind = 'se' then 1.96 else 1 end as widening from factors),
-- Section 7.7.2: a model is at least as uncertain as its distance from the measurements.
validated as (
    select
        'model_correction_' || split_part("column", '_', 1) as parameter,
        1.96 * sqrt(total((modelled - measured) ** 2) / count(*)) / nullif(total(abs(modelled)) / count(*), 0) as model_error
    from measured_pairs where modelled is not null group by "column"
)
select
    estimate_id, 'factor' as kind, error_id, null as table_name,
    parameter || ' (' || applies_to || ')' || coalesce(': ' || formula, '') as name,
    case when interval_kind = 'exact' then 'exact' when coalesce(lower, model_error) is null then 'none' else 'stated' end as basis,
    "offset", scale, value * conversion as value,
    least(value + coalesce(lower - value, 0) * widening, value * (1 - model_error)) * conversion as lower,
    greatest(value + coalesce(upper - value, 0) * widening, value * (1 + model_error)) * conversion as upper,
    minimum, maximum, case when formula is null then method_unit else 'times the formula' end as unit,
    reference || case when model_error is null then '' else '; parcel_measurements' end as reference, widened.file, widened.row,
    estimates.year
from estimates join term_factors using (term_id) join widened using (factor_id) left join validated using (parameter)
where co2e_t is not null and scale <> 0 and multiplier is not null
union all by name
select
    estimate_id, 'activity' as kind, table_name, activity_error_id as name, uncertainty_basis as basis,
    -- Gains and losses of area can net to a quantity whose error has the other sign.
    case when quantity * quantity_error_above < 0 then -1 else 1 end as scale, 1 - scale as "offset", 1 as value,
    1 - coalesce(abs(quantity_error_below / nullif(quantity, 0)), 0) as lower,
    1 + coalesce(abs(quantity_error_above / nullif(quantity, 0)), 0) as upper,
    0 as minimum, year
from of_terms
union all by name
select
    estimate_id, kind, case when kind = 'factor' then 'other_estimates ' || name end as error_id, 'other_estimates' as table_name,
    'other_estimates: ' || name as name, case when pct is null then 'none' else 'stated' end as basis, 0 as "offset", 1 as scale, 1 as value,
    1 - coalesce(pct, 0) / 100 as lower, 1 + coalesce(pct, 0) / 100 as upper, _file as file, _row as row, year,
    case when gas_code(gas) = 'CO2' then null else 0 end as minimum  -- only CO2 can turn from an emission into a removal
from (
    select *, unnest(['activity', 'factor']) as kind, unnest([activity_uncertainty_pct, factor_uncertainty_pct]) as pct
    from of_others
);
