-- A stratum may change table between years, but cannot have an area in both in one year.
select
    wet._file as file, wet._row as row, 'stratum' as "column", wet._sheet as sheet,
    'rewetted_organic_soils' as "table", stratum, year,
    format(
        '"{}" is also drained in {} ({} row {}). Give its drained and wet parts different names, or remove one.',
        stratum, year, drained._file, drained._row
    ) as message
from rewetted_organic_soils as wet
join drained_organic_soils as drained using (year, stratum)
where wet.area_ha > 0 and drained.area_ha > 0
