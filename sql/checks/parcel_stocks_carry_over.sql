-- Typed stocks alone: a model's are read so that each year starts where the last ended.
with stocks as (
    select _file, _sheet, _row, year, stratum, 'soc_start_t_ha' as name, soc_start_t_ha as opening, soc_end_t_ha as closing
    from modelled_parcels where dndc_output is null and _filled is null
    union all
    select _file, _sheet, _row, year, stratum, 'biomass_start_t_ha', biomass_start_t_ha, biomass_end_t_ha
    from modelled_parcels where fvs_output is null and _filled is null
)
select
    this._file as file, this._sheet as sheet, this._row as row, name as "column", 'modelled_parcels' as "table", stratum,
    this.year,
    format(
        '"{}" starts {} with {:g} t C/ha, but ended {} with {:g}. The difference is counted in no year.',
        stratum, this.year, this.opening, last.year, last.closing
    ) as message
from stocks as this join stocks as last using (stratum, name)
where last.year = this.year - 1 and abs(this.opening - last.closing) > 0.001
