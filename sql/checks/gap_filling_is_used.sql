with requests as (
    select
        * rename ("table" as requested),
        series not in (select series from reference_series) as lacks_series,
        stratum is not null and not exists (
            from activity_rows where table_name = gap_filling."table" and stratum = gap_filling.stratum
        ) as lacks_stratum
    from gap_filling
)
select
    _file as file, _sheet as sheet, _row as row, 'gap_filling' as "table", stratum,
    case when series is not null and lacks_series then 'series' when lacks_stratum then 'stratum' else 'method' end as "column",
    case "column"
        when 'series' then format('reference_series has no series "{}", so this row fills no gap.', series)
        when 'stratum' then format('{} has no stratum "{}", so this row has no effect.', requested, stratum)
        else 'This row fills no gap. Either its method cannot fill any of the gaps, or an earlier row has filled them.'
    end as message
from requests
where lacks_stratum or (method <> 'none' and _row not in (select request_row from fills where request_row is not null))
