select
    _file as file, _sheet as sheet, _row as row, 'stratum' as "column", 'parcel_history' as "table", stratum,
    format('modelled_parcels has no parcel "{}", so this row is not used. Check the name.', stratum) as message
from parcel_history anti join modelled_parcels using (stratum)
union all
select
    file, sheet, row, "column", 'parcel_measurements', stratum,
    format('"{}" has no modelled value to compare with this measurement in {}, so the measurement is not used.', stratum, year)
from measured_pairs where modelled is null
