with parcels as (select stratum, min({'file': _file, 'sheet': _sheet, 'row': _row}) as place from modelled_parcels group by all)
select
    place.file, place.sheet, place.row, 'stratum' as "column", 'modelled_parcels' as "table", stratum,
    format('"{}" has no row in parcel_history. Record its management, and its land use in the last five years.', stratum)
        as message
from parcels anti join parcel_history using (stratum)
