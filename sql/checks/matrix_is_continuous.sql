with only_changes as (select year from land_matrix group by year having not bool_or("from" = "to"))
select
    this.file, this.row, 'area_ha' as "column", 'land_matrix' as "table", this.year,
    format(
        '{} has {:,.2f} ha at the start of {}, but had {:,.2f} ha at the end of {}. The two areas must be equal. '
        || 'Check the changes to and from this land use.',
        land_use, this.initial_ha, this.year, last.final_ha, last.year
    )
    || if(
        this.year in (from only_changes),
        format(' The matrix of {} lists only changes. Add the land that stayed in each land use.', this.year), ''
    ) as message
from land_use_areas as this
join land_use_areas as last using (land_use), settings
where last.year = this.year - 1
    and exceeds(greatest(this.initial_ha, last.final_ha), least(this.initial_ha, last.final_ha), area_tolerance_pct)
