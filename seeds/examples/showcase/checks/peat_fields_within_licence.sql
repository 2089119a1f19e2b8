-- severity: warning
select _file as file, _row as row, year, stratum, 'The peat fields are licensed for 8,000 ha.' as message
from drained_organic_soils
where land_use = 'peat_extraction' and area_ha > 8000
