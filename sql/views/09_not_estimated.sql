-- Every NE and IE with its explanation, as a submission lists them. One row for each unbroken span of years.
create view not_estimated as
with keyed as (
    select year, category, flux, gas, notation_key, reason, included_in, file, row
    from ledger where notation_key in ('NE', 'IE')
    union all
    select year, category, null, gas, notation_key, reason, included_in, file, row
    from category_keys where notation_key in ('NE', 'IE')
),
spans as (
    select *, year - dense_rank() over (
        partition by category, flux, gas, notation_key, reason, included_in order by year
    ) as span
    from keyed
)
select
    category, flux, gas, notation_key, min(year) as from_year, max(year) as to_year, reason, included_in,
    min({'file': file, 'row': row}).file as file, min({'file': file, 'row': row}).row as row,
    count(distinct (file, row)) filter (file is not null) as row_count
from spans join categories using (category)
group by category, position, flux, gas, notation_key, reason, included_in, span
order by notation_key desc, position, flux, gas, from_year, reason, included_in;
