-- A row that equals the rows just above or beneath it. Round numbers often do so by chance, so more must speak for it.
with given as (
    select
        table_name, file, sheet, row, year, stratum, class_id, amount, step,
        sum(amount) over ordered as running, row_number() over ordered as place,
        sum(amount) over together as of_all, count(*) over together as size
    from activity_rows join (select table_name, max(step) as step from files_read group by all) using (table_name)
    where amount > 0 and filled is null
        and table_name in (select table_name from row_totals group by all having sum(row_count) <= 100000)
    window together as (partition by table_name, file, sheet, year), ordered as (together order by position)
),
grains as (
    select
        table_name, file, sheet, year,
        list_reduce(list(round(amount / step)::hugeint), lambda a, b: gcd(a, b)) * any_value(step) as grain
    from given where step > 0 group by all
),
edges as (
    select table_name, file, sheet, year, place, running from given
    union all
    select distinct table_name, file, sheet, year, 0, 0 from given
),
sought as (
    select
        *, least(2 * step, 0.005 * amount) as slack, unnest([true, false]) as is_above,
        unnest([running - 2 * amount, running + amount]) as target
    from (
        select *, lag(stratum) over ordered as above, lead(stratum) over ordered as beneath
        from given window ordered as (partition by table_name, file, sheet, year order by place)
    )
),
matched as (
    select
        sought.*, if(is_above, sought.place - 1 - edges.place, edges.place - sought.place) as parts,
        abs(edges.running - target) <= 1e-9 * of_all as is_exact
    from sought asof join edges
    on sought.table_name = edges.table_name and sought.file = edges.file and coalesce(sought.sheet, '') = coalesce(edges.sheet, '')
        and sought.year = edges.year and target + slack >= edges.running
    where abs(edges.running - target) <= slack and parts >= 2
    qualify row_number() over (partition by sought.table_name, sought.file, sought.sheet, sought.year, sought.place order by is_above) = 1
),
judged as (
    select
        matched.*, least(1, greatest(grain, if(is_exact, 0, 2 * slack)) * parts / amount) as chance,
        regexp_matches(lower(stratum), '(^|\PL)(sub-?)?(' || getvariable('total_words') || ')($|\PL)')
            or (is_exact and starts_with(if(is_above, above, beneath), stratum) and not regexp_matches(stratum, '[ _-]\d+$')) as is_named,
        -- Every other row belongs to one of them.
        count(*) over exact > 1 and is_exact and abs(2 * sum(amount) over exact - of_all) <= 1e-9 * of_all
            and sum(parts + 1) over exact = size as is_one_of_a_set
    from matched join grains on (grains.table_name, grains.file, grains.sheet, grains.year)
        is not distinct from (matched.table_name, matched.file, matched.sheet, matched.year)
    window exact as (partition by matched.table_name, matched.file, matched.sheet, matched.year, is_above, is_exact)
),
found as (
    select
        table_name, stratum, arg_min(file, year) as file, arg_min(sheet, year) as sheet, arg_min(row, year) as row,
        list(year) as years, arg_min(parts, year) as parts, arg_min(is_above, year) as is_above, bool_or(is_named) as is_named,
        -- How many such rows chance alone would give. A year that repeats another is no new trial.
        2 * max(size) * product(distinct chance) as by_chance,
        bool_and(is_one_of_a_set and chance < 0.2) as is_one_of_a_set
    from judged
    -- The sum of a whole class has a rule of its own.
    anti join class_amounts as whole
        on (whole.table_name, whole.class_id, whole.year) = (judged.table_name, judged.class_id, judged.year)
        and abs(whole.quantity - 2 * amount) <= slack
    group by table_name, stratum
)
select
    file, row, 'stratum' as "column", sheet, table_name as "table", stratum, years,
    if(is_named or is_one_of_a_set or by_chance < 0.001, 'error', 'warning') as severity,
    format(
        '"{}" equals the sum of the {} rows {} it. If it is a subtotal, those rows are counted twice. Remove the row, '
        || 'or exclude it with leave_out in a [[source]]. If the match is a coincidence, add a waiver.',
        stratum, parts, if(is_above, 'above', 'below')
    ) as message
from found join (select table_name, stratum, count(distinct year) as years_given from given group by all) using (table_name, stratum)
where is_named or (2 * len(years) > years_given and (is_one_of_a_set or by_chance < 0.05))
