-- Every reporting table beside figures made afresh from the ledger's rows and the activity rows, with no placements.
with cells as (
    -- A table may split a gas over several columns, as Table 3.4 does by what burns.
    select
        table_id, year, line, gas, in_co2e, min("column") as "column", fsum(value) as value,
        max(coalesce(partial_keys, nullif(regexp_extract(notation_key, 'NE|C'), ''))) as partial_keys
    from table_cells join table_columns using (table_id, "column") where gas is not null group by all
),
members as (
    select ancestor as line, category from category_tree
    union all
    select category || '-unknown', category from categories where category in (select parent from categories)
    union all
    select 'total', category from categories where not memo
),
sums as (from ledger_sums join members using (category)),
of_ledger as (
    select year, line, gas, false as in_co2e, fsum(mass_t) as t, fsum(gross_t) as gross, bool_or(incomplete) as incomplete
    from sums group by all
    union all
    select year, line, unnest([gas, 'CO2e']), unnest([true, false]), co2e_t, gross_co2e_t, incomplete from sums semi join gwp using (gas)
),
by_category as (
    select year, line, gas, in_co2e, fsum(t) / 1000 as value, fsum(gross) / 1000 as gross, bool_or(incomplete) as incomplete
    from of_ledger group by all
),
amounts as (
    select year, table_name, area_of, land_use, in_land_area, fsum(amount) as amount from row_totals group by all
    union all
    select year, table_name, if(quantity_name = 'fire_area', 'fire', 'other_soil'), land_use, true, fsum(given.quantity)
    from (from row_quantities where quantity_name in ('soil_area', 'fire_area') and quantity is not null) as given
    join (select class_id, year, land_use from class_amounts) using (class_id, year) group by all
),
activity as (
    select year, 'table3_2' as table_id, '3B' as line, 'total_area' as "column", amount from amounts
    where area_of in ('organic_soil', 'other_soil') and in_land_area
    union all
    select year, 'table3_3', '3B4', 'area', amount from amounts
    where area_of in ('organic_soil', 'other_soil') and in_land_area
        and land_use in ('peat_extraction', 'flooded_land', 'other_wetlands')
    union all
    select year, 'crt4_soils', 'all', 'total_area', amount / 1000 from amounts
    where area_of in ('organic_soil', 'other_soil') and in_land_area
    union all
    select year, 'table3_4', '3C1', 'area', amount from amounts where area_of = 'fire'
    union all
    select year, 'table3_7', '3C4', 'nitrogen', amount / 1e6 from amounts where table_name = 'nitrogen_inputs'
    union all
    select year, 'table3_9', unnest(['3C8', '3C9']), 'area', amount from amounts where table_name = 'drained_organic_soils'
    union all
    select year, 'crt3_d', 'f', 'area', amount from amounts
    where table_name = 'drained_organic_soils' and land_use in ('cropland', 'grassland')
    union all
    select year, 'land_transitions', 'final', unnest(['initial', "to"]), area_ha from land_matrix
),
-- Tables 4.A to 4.F have no line for all land.
with_all_land as (
    select table_id, year, line, "column", value from table_cells
    union all
    select table_id, year, 'all', "column", fsum(value) from table_cells where table_id = 'crt4_soils' and length(line) = 1 group by all
),
carbon as (
    select
        table_id, year, line, in_all, fsum(value) filter ("column" = in_all) as co2,
        fsum(value * if("column" = 'organic_soils' and table_id = 'table3_2', 44 / 12, -44 / 12)) filter ("column" <> in_all) as of_pools,
        fsum(abs(value)) as gross
    from table_cells join (
        values
            ('table3_2', 'co2', ['biomass_net', 'dom_net', 'mineral_soils', 'organic_soils']),
            ('crt4_soils', 'co2', ['mineral_soils', 'organic_soils']),
            ('crt4_soils', 'net_co2', ['biomass_net', 'dom', 'mineral_soils', 'organic_soils'])
    ) as sums (table_id, in_all, pools) using (table_id)
    where ("column" = in_all or list_contains(pools, "column")) and (table_id, in_all) in (select (table_id, "column") from table_columns)
    group by all
),
-- The CRT sheets' own totals, with the lines of the bridge that they do not lay out.
in_crt as (
    select year, upper("column") as gas, fsum(value * if(table_id = 'crt_bridge', 1, gwp.gwp)) as value
    from with_all_land join gwp on gwp.gas = upper("column")
    where (table_id, line) in (('crt4_soils', 'all'), ('crt4_ii', 'total'), ('crt3_d', 'f'))
        or (table_id = 'crt_bridge' and line <> 'total' and line not like 'crt%')
    group by all
),
of_the_smaller_sheets as (
    select year, 'crt4_iv' as table_id, lower(gas) as "column", mass_t, gross_t from ledger_sums
    where regexp_full_match(category, '3C1[a-d]') and flux <> '' and gas <> 'CO'
    union all
    select year, if(table_name = 'nitrogen_inputs', 'crt4_i', 'crt4_iii'), 'n2o', mass_t, abs(mass_t)
    from terms join class_amounts using (table_name, class_id, year)
    where gas = 'N2O' and if(
        table_name = 'nitrogen_inputs', kind in ('synthetic', 'organic') and land_use not in ('cropland', 'grassland'),
        table_name like 'mineral_soil%' and land <> '3B2a'
    )
),
compared as (
    select
        table_id, year, line, "column", cells.value as reported, by_category.value as expected, gross,
        incomplete is true and cells.value is not null and partial_keys is null as hides_a_gap
    from cells left join by_category using (year, line, gas, in_co2e)
    where line in (select line from members)
    union all
    select table_id, year, line, "column", any_value(value), fsum(amount), fsum(amount), false
    from activity left join with_all_land using (table_id, year, line, "column") group by table_id, year, line, "column"
    union all
    select table_id, year, line, 'the pools of ' || in_all, of_pools, co2, gross, false from carbon
    union all
    select 'crt4_soils', year, 'all', 'net_co2', value, summed.t / 1000, gross / 1000, false
    from (from with_all_land where (table_id, line, "column") = ('crt4_soils', 'all', 'net_co2')) join (
        select year, fsum(mass_t) as t, fsum(gross_t) as gross from ledger_sums
        where gas = 'CO2' and category like '3B%' and flux not in (select flux from fluxes where pool = 'water') group by year
    ) as summed using (year)
    union all
    select 'the CRT sheets', year, 'total', gas, in_crt.value, totals.value, gross, false
    from in_crt full join (from by_category where line = 'total' and in_co2e) as totals using (year, gas)
    union all
    select table_id, year, 'total', "column", any_value(value), fsum(mass_t) / 1000, fsum(gross_t) / 1000, false
    from of_the_smaller_sheets left join (from table_cells where line = 'total') using (table_id, year, "column")
    where table_id in (select table_id from table_columns) group by table_id, year, "column"
    union all
    select 'worksheets', year, category, gas, worksheets.mass_t, summed.t, gross, false
    from worksheet_sums as worksheets
    full join (
        select year, category, gas, fsum(mass_t) as t, fsum(gross_t) as gross from ledger_sums
        where year in (select year from worksheet_sums) group by all
    ) as summed using (year, category, gas)
    union all
    select 'entity_emissions', year, flux, 'co2e_t', entity.co2e_t, summed.co2e_t, gross, false
    from entity_emissions as entity full join (
        select year, coalesce(flux, 'all') as flux, fsum(co2e_t) as co2e_t, fsum(gross_co2e_t) as gross
        from ledger_sums where flux like 'modelled%' group by grouping sets ((year, flux), (year))
    ) as summed using (year, flux)
    union all
    select 'recalculations', year, category, gas, after_t / 1000, value, gross, false
    from whole_recalculations
    left join (
        select year, if(line like '%-unknown', line[:4], line) as category, if(gas = 'CO2e', 'all', gas) as gas, value, gross
        from by_category where (in_co2e or gas = 'CO2e') and line not in (select parent from categories where parent is not null)
        union all
        select year, category, gas, fsum(co2e_t) / 1000, fsum(gross_co2e_t) / 1000
        from assessed_sums where regexp_matches(category, '[.(]') group by all
    ) using (year, category, gas)
)
select *, relative_gap(reported, expected, gross) as gap from compared
where reported is not null or expected is not null
order by all
