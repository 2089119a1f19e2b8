-- Over all categories, as land that stops counting as converted is no jump. This catches a factor that jumps,
-- and many small parcels or a whole table that go missing. Only changes of 1% or more of the gross total count.
with by_flux as (
    select
        year, table_name, flux, gas, total(mass_t * gwp.gwp) as co2e_t,
        count(mass_t) = 0 and bool_or(notation_key in ('NE', 'IE', 'C')) as is_unknown
    from terms join gwp using (gas) join categories using (category)
    semi join (from fluxes where not is_event) using (table_name, flux, gas)
    where not memo
    group by all
),
every_year as (
    select year, table_name, flux, gas, coalesce(co2e_t, 0) as co2e_t, sum(abs(co2e_t)) over (partition by year) as gross_t
    from (select distinct year from by_flux)
    cross join (select distinct table_name, flux, gas from by_flux)
    left join by_flux using (year, table_name, flux, gas)
    where is_unknown is not true
),
steps as (
    select this.year, table_name, flux, gas, last.co2e_t as before, this.co2e_t as after
    from every_year as this join every_year as last using (table_name, flux, gas), settings
    where last.year = this.year - 1
        and abs(this.co2e_t - last.co2e_t) >= 0.01 * greatest(this.gross_t, last.gross_t)
        and abs(this.co2e_t - last.co2e_t) > jump_pct / 100 * least(abs(this.co2e_t), abs(last.co2e_t))
)
select
    table_name as "table", year,
    format(
        'From {} to {}, {}. Check the activity data and factors of {}. If the change is real, explain it in a waiver.',
        year - 1, year,
        string_agg(format(
            if(
                greatest(abs(before), abs(after)) < 100,
                '"{}" ({}) changes from {:.3g} to {:.3g} t CO2e', '"{}" ({}) changes from {:,.0f} to {:,.0f} t CO2e'
            ),
            description, flux, before, after
        ), ', and ' order by flux, before),
        table_name
    ) as message
-- Where a stratum's jump is already reported, this would say the same again.
from steps join fluxes using (table_name, flux, gas) anti join amount_jumps using (table_name, year)
group by table_name, year
