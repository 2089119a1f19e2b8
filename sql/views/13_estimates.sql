-- What uncertainty and key categories are assessed on: the terms and keys, and the rest of the national inventory.

create table estimates as
with assessed as (
    select category, ancestor as assessed from category_tree
    where regexp_full_match(ancestor, '3B[1-6][ab]|3C[0-9]+|4D')
),
ours as (
    select
        year, if(category in (select parent from categories), category || '-unknown', category) as category,
        coalesce(assessed, category) as assessed, gas, mass_t * gwp.gwp as co2e_t, notation_key, memo, true as is_ours,
        filled_rows > 0 as filled, flux, activity, activity_class, tier, term_id, quantity * constant * gwp.gwp as coefficient,
        is_forest_conversion
    from (
        from terms left join fluxes using (table_name, flux, gas)
        left join (
            select class_id, year, previous_land_use = 'forest_land' and land_use <> 'forest_land' as is_forest_conversion
            from class_amounts where area_of is distinct from 'fire'
        ) using (class_id, year)
        union all by name from category_keys
    )
    join categories using (category) join gwp using (gas) left join assessed using (category)
),
-- One name for each category and gas, however each year spelt it: ours, where it is one of ours.
spelt as (
    select
        -- The CRT's 3.C is rice and its 4.D is wetlands, which must not be added to what has that code here.
        if(is_crt and categories.category in (select ancestor from category_tree semi join (from ours where co2e_t is not null) using (category)), 'CRT ', '')
            || coalesce(categories.category, min(given.category) over (partition by spelling(given.category))) as category,
        ipcc_code, regexp_matches(own_code, if(is_crt, '^4[bcef]2a', '^3b[2356]bi($|[^iv])')) as is_forest_conversion,
        coalesce(gwp.gas, min(given.gas) over (partition by gas_code(given.gas))) as gas,
        year, co2e_t, _key as notation_key, _position as position
    from other_estimates as given join other_codes using (_position)
    left join categories on spelling(categories.category) = spelling(given.category)
    left join gwp on gwp.gas = gas_code(given.gas)
),
-- A category with no row in a year is not estimated there.
wanted as (
    from (select category, gas, min(ipcc_code) as ipcc_code from spelt group by all),
    (select year from spelt union select unnest([coalesce(base_year, first_year), last_year])::integer from settings)
),
theirs as (
    select
        year, wanted.category, gas, co2e_t, co2e_t as coefficient, position, false as memo, false as is_ours, is_forest_conversion,
        if(position is null, 'NE', notation_key) as notation_key,
        coalesce((
            select min(assessed) from assessed semi join (from ours where co2e_t is not null and gas = wanted.gas) using (assessed)
            where code(assessed.category) = wanted.ipcc_code
        ), wanted.category) as assessed
    from wanted left join spelt using (year, category, gas)
)
select
    row_number() over (order by year, category, gas, term_id, is_ours, co2e_t) as estimate_id,
    * replace (filled is true as filled, is_forest_conversion is true as is_forest_conversion)
from (from ours union all by name from theirs)
order by estimate_id;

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
