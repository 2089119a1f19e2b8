-- Land may move between tables, so its tables make one series. Events have no series.
with series_rows as not materialized (
    select *, if(area_of in ('organic_soil', 'other_soil', 'natural'), 'land', table_name) as series
    from activity_rows semi join gap_suspects using (stratum) where not is_event
),
broken as (
    select series, stratum, kind from series_rows
    group by all having count(distinct year) <= max(year) - min(year)
),
gaps as (
    select stratum, list(year) as present, min({'year': year, 'file': file, 'row': row, 'table_name': table_name}) as first
    from series_rows semi join broken using (series, stratum, kind)
    group by series, stratum, kind
)
select
    first.file as file, first.row as row, 'year' as "column", first.table_name as "table", stratum,
    format(
        '"{}" has no row, but it has rows for earlier and later years. Add a row for each missing year. Use NO if the '
        || 'activity did not occur.',
        stratum
    ) as message,
    list_filter(range(first.year, list_max(present)), lambda year: not list_contains(present, year)) as years
from gaps
