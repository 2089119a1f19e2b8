-- A stock's memory follows the stratum, so its rows must tell one story about the same land.
with land as not materialized (from mineral_soils where area_ha > 0),
turning as (
    select stratum from land group by stratum
    having min(hash(system, management, input, change_year)) <> max(hash(system, management, input, change_year))
),
soils as (
    select
        _file, _sheet, _row, _history, year, stratum, system, change_year,
        words.old, words.new, lag(words.new) over earlier as last_new, lag(change_year) over earlier as last_change,
        lag(words.old <> words.new) over earlier as was_moving, lag(year) over earlier as last_seen
    from land semi join turning using (stratum) join (
        select
            class_id as _class_id,
            string_agg(replace(word, 'full_tillage', 'nominal'), ', ' order by position) filter (column_name like '%_before') as old,
            string_agg(replace(word, 'full_tillage', 'nominal'), ', ' order by position) filter (column_name not like '%_before') as new
        from class_words where regexp_full_match(column_name, '(system|management|input)(_before)?') group by all
    ) as words using (_class_id)
    window earlier as (partition by stratum order by year)
),
remembering as (
    select 'mineral_soils' as table_name, _file, _sheet, _row, year, stratum, coalesce(area_ha, 0) as area_ha, _history
    from mineral_soils
    where stratum in (select stratum from mineral_soils where _history is not null) and coalesce(_key = 'NO', true)
    union all
    select 'coastal_wetlands', _file, _sheet, _row, year, stratum, area_ha, _history from coastal_wetlands
    where stratum in (select stratum from coastal_wetlands where _history is not null) and area_ha > 0
),
found as (
    select 'mineral_soils' as table_name, _file, _sheet, _row, stratum, year, 'system_before' as name, format(
        'The soil of "{}" was ({}) in {}, but this row does not record a change from that state. The gain or loss of '
        || 'carbon is therefore not counted in any year. Give that state in the columns that end in _before, and give a '
        || 'new change_year.',
        stratum, last_new, last_seen
    ) as message
    from soils
    where new <> last_new and (old <> last_new or change_year = last_change or (change_year is null and system <> 'rewetted'))
    union all
    select 'mineral_soils', _file, _sheet, _row, stratum, year, 'change_year', format(
        'The soil of "{}" began to change in {}, and the change lasts {} years, but this row does not include it. '
        || 'Repeat change_year and the columns that end in _before until the change has ended.',
        stratum, last_change, getvariable('soil_years')
    )
    from soils where new = last_new and was_moving and change_year is null and year - last_change < getvariable('soil_years')
    union all
    select 'mineral_soils', arg_max(_file, year), arg_max(_sheet, year), arg_max(_row, year), stratum, max(year), 'change_year', format(
        '"{}" has no change_year, so it is assumed to be in the first {} years of rewetting in every year from {} to '
        || '{}. Give the year of rewetting in change_year.',
        stratum, getvariable('soil_years'), min(year), max(year)
    )
    from land where system = 'rewetted' and system_before is distinct from 'rewetted' and change_year is null
    group by stratum having max(year) - min(year) >= getvariable('soil_years')
    union all
    select table_name, _file, _sheet, _row, stratum, year, 'area_ha', format(
        'The area of "{}" increases, and the added land is assumed to have the same history as the rest of the '
        || 'stratum. Put the added land in a separate stratum.',
        stratum
    )
    from remembering, settings
    qualify _history is not null
        and exceeds(area_ha, lag(area_ha) over (partition by table_name, stratum order by year), area_tolerance_pct)
),
unlike as (
    select table_name, arg_max(file, year), arg_max(sheet, year), arg_max(row, year), stratum, max(year), 'stratum', format(
        '"{}" has different reference stocks in different years, so its gains and losses of carbon are not '
        || 'consistent. Use one reference stock for all its years.',
        stratum
    ), if(bool_or(list_has_any(matched_on, ['land_use', 'system', 'management', 'input'])), 'error', null), 'two_reference_stocks'
    from ledger join term_factors using (term_id) join (select factor_id, matched_on from factors where parameter = 'reference_stock') using (factor_id)
    where table_name = 'mineral_soils' and stratum in (from turning)
    group by table_name, stratum having min(multiplier) <> max(multiplier)
)
select _file as file, _sheet as sheet, _row as row, name as "column", table_name as "table", stratum, year, message, severity, code
from (select *, null as severity, null as code from found union all from unlike)
qualify row_number() over (partition by table_name, stratum, name order by year) = 1
