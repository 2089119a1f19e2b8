with only_changes as (select year from land_matrix group by year having not bool_or("from" = "to"))
select
    this.file, this.row, 'area_ha' as "column", 'land_matrix' as "table", this.year,
    format(
        '{} starts {} with {:,.2f} ha, but ended {} with {:,.2f} ha. Correct the changes from it, or those to it.',
        land_use, this.year, this.initial_ha, last.year, last.final_ha
    )
    || if(this.year in (from only_changes), ' That year lists only changes: add the land that stayed in each use.', '') as message
from land_use_areas as this
join land_use_areas as last using (land_use), settings
where last.year = this.year - 1
    and exceeds(greatest(this.initial_ha, last.final_ha), least(this.initial_ha, last.final_ha), area_tolerance_pct)
