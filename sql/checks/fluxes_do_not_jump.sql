-- Over all categories, as land that stops counting as converted is no jump. This also catches a factor that
-- jumps, and many small parcels that go missing. Only changes of 1% or more of the gross total count.
with by_flux as (
    select year, table_name, flux, gas, total(mass_t * gwp.gwp) as co2e_t
    from terms join gwp using (gas) join categories using (category)
    semi join (from fluxes where not is_event) using (table_name, flux, gas)
    where mass_t is not null and not memo
    group by all
),
gross as (select *, sum(abs(co2e_t)) over (partition by year) as gross_t from by_flux),
steps as (
    select this.year, table_name, flux, last.co2e_t as before, this.co2e_t as after
    from gross as this join gross as last using (table_name, flux, gas), settings
    where last.year = this.year - 1
        and abs(this.co2e_t - last.co2e_t) >= 0.01 * greatest(this.gross_t, last.gross_t)
        and abs(this.co2e_t - last.co2e_t) > jump_pct / 100 * least(abs(this.co2e_t), abs(last.co2e_t))
)
select
    table_name as "table", year,
    format(
        'From {} to {}, {} t CO2e. Check the rows and factors of {}, and explain a real change in a waiver.',
        year - 1, year,
        string_agg(format('{} goes from {:,.0f} to {:,.0f}', flux, before, after), ', ' order by flux, before), table_name
    ) as message
from steps
group by table_name, year
