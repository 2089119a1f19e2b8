create view measured_pairs as
select * from (
    select
        year, stratum, measured._file as file, measured._sheet as sheet, measured._row as row,
        unnest(['soc_end_t_ha', 'biomass_end_t_ha', 'ch4_c_t_ha', 'n2o_n_t_ha']) as "column",
        unnest([measured.soc_end_t_ha, measured.biomass_end_t_ha, measured.ch4_c_t_ha, measured.n2o_n_t_ha]) as measured,
        unnest([modelled.soc_end_t_ha, modelled.biomass_end_t_ha, modelled.ch4_c_t_ha, modelled.n2o_n_t_ha]) as modelled
    from parcel_measurements as measured left join modelled_parcels as modelled using (year, stratum)
)
where measured is not null;

-- Two points always lie on a line, so a correlation needs three.
create view model_validation as
select
    "column", count(*) as pairs, total(measured) / pairs as measured_mean, total(modelled) / pairs as modelled_mean,
    total(modelled - measured) / pairs as bias, 100 * bias / nullif(abs(measured_mean), 0) as bias_pct,
    sqrt(total((modelled - measured) ** 2) / pairs) as rmse,
    case when pairs > 2 then nullif(corr(modelled, measured order by year, stratum), 'nan'::double) end as correlation
from measured_pairs where modelled is not null group by "column" order by "column";
