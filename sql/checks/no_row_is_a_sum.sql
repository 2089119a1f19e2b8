-- A country among its regions. Only the largest row of a class and year can be the sum of the others.
with classes as (
    select table_name, class_id, year, quantity_name, activity_class, row_count, quantity as of_class
    from (select distinct table_name, class_id, year, activity_class, row_count from terms)
    join class_amounts using (table_name, class_id, year)
    where quantity > 0
),
sums as (select table_name, activity_class, year, total(of_class) as of_all, sum(row_count) as size from classes group by all),
ranked as (
    select
        largest_rows.*, activity_class, count(*) over together - 1 as parts,
        count(*) over (partition by table_name, stratum) as years_listed,
        lead(quantity) over (together order by quantity desc, position) as runner_up,
        row_number() over (together order by quantity desc, position) as place
    from largest_rows join classes using (table_name, class_id, year, quantity_name)
    where quantity > 0
    window together as (partition by table_name, activity_class, year)
),
rounding as (select table_name, max(step) as step, max(scale) as scale, bool_or(is_register) as is_register from files_read group by all),
compared as (
    select
        *, abs(of_all - 2 * quantity) as gap,
        -- Errors of rounding seldom all fall one way. The sum itself may be rounded to a whole unit.
        least((size - 1) / 2, sqrt(size - 1)) * step + if(quantity % scale = 0, scale, step) / 2 as allowed
    from ranked join sums using (table_name, activity_class, year) join rounding using (table_name)
    where place = 1 and parts >= 2 and filled is null and runner_up < quantity
        and not regexp_matches(lower(stratum), '^(grand )?(sub-?)?(' || getvariable('total_words') || ')[^\pL\d]*$')
)
select
    arg_min(file, position) as file, arg_min(row, position) as row, 'stratum' as "column", arg_min(sheet, position) as sheet,
    table_name as "table", stratum, list(year) as years,
    -- A register's one row is one coincidence, however long it holds. A long series may cross the others' sum.
    if(
        (max(parts) > 2 or (count(*) > 1 and not bool_or(is_register)))
        and (bool_and(gap <= 1e-9 * quantity) or 2 * count(*) >= max(years_listed)), 'error', 'warning'
    ) as severity,
    format(
        '"{}" equals the sum of the {} other rows for the same kind of land or activity. If it is a total, those rows '
        || 'are counted twice. Remove the row, or exclude it with leave_out in a [[source]]. If the match is a '
        || 'coincidence, add a waiver.',
        stratum, max(size - 1)
    ) as message
from compared
where gap <= 1e-9 * quantity + least(allowed, 0.01 * quantity)
group by table_name, stratum
