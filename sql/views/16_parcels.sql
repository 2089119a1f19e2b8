-- Each modelled parcel's fluxes. A reversal is a loss of carbon that the same pool had gained since the first year.
create view parcel_emissions as
with fluxes_of_rows as (
    select
        year, stratum, flux, gas, position, total(co2e_t) as co2e_t, keys_if_no_number(mass_t, notation_key) as notation_key,
        bool_or(filled is not null) as filled
    from ledger where table_name = 'modelled_parcels' group by all
),
running as (
    select
        *, sum(co2e_t) over (partition by stratum, flux order by year) as net_t
    from fluxes_of_rows
),
held as (
    -- What is still stored of earlier gains: how far the net emission lies below its highest point so far.
    select *, greatest(0, max(net_t) over earlier) - (net_t - co2e_t) as stored_t
    from running window earlier as (partition by stratum, flux order by year rows between unbounded preceding and 1 preceding)
)
select
    held.year, held.stratum, flux, held.gas, area_ha, co2e_t, co2e_t / nullif(area_ha, 0) as co2e_t_ha, held.notation_key,
    case when held.gas = 'CO2' and co2e_t > 0 and stored_t > 1e-9 * co2e_t then least(co2e_t, stored_t) end as reversal_t,
    defaults.t_ha * gwp.gwp as tier_1_co2e_t_ha, defaults.notation_key as tier_1_key, like_table, filled
from held join modelled_parcels on _position = held.position join gwp using (gas)
left join parcel_defaults as defaults on defaults.position = held.position and defaults.gas = held.gas and flux <> 'modelled_biomass'
order by held.year, held.stratum, list_position(['modelled_soc', 'modelled_biomass', 'modelled_ch4', 'modelled_n2o'], flux);

-- All parcels together, by flux and for all fluxes. Per hectare, a flux is over the parcels that have a figure for it.
create view entity_emissions as
with by_parcel as (
    select year, stratum, flux, area_ha, co2e_t, notation_key, reversal_t, filled from parcel_emissions
    union all
    select year, stratum, 'all', area_ha, co2e_t, notation_key, reversal_t, filled from parcel_emissions
),
areas as (
    select year, flux, total(area_ha) as area_ha
    from (select distinct year, flux, stratum, area_ha from by_parcel where co2e_t is not null) group by all
),
sums as (
    select
        year, flux, total(co2e_t) as co2e_t, keys_if_no_number(co2e_t, notation_key) as notation_key,
        keys_left_out(co2e_t, notation_key) as partial_keys, total(reversal_t) as reversal_t, bool_or(filled) as filled
    from by_parcel group by all
)
select year, flux, area_ha, co2e_t, co2e_t / nullif(area_ha, 0) as co2e_t_ha, notation_key, partial_keys, reversal_t, filled
from sums left join areas using (year, flux)
order by year, list_position(['modelled_soc', 'modelled_biomass', 'modelled_ch4', 'modelled_n2o', 'all'], flux);
