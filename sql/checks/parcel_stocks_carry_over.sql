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
        '"{}" has {:g} t C/ha at the start of {}, but had {:g} t C/ha at the end of {}. The difference is not counted '
        || 'in either year. Make the two stocks equal.',
        stratum, this.opening, this.year, last.closing, last.year
    ) as message
from stocks as this join stocks as last using (stratum, name)
where last.year = this.year - 1 and abs(this.opening - last.closing) > 0.001
