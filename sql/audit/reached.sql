-- The parts of the ledger that rest on an input row or on some factors.
with from_fills as (
    select table_name, position from fills
    where if($is_request, request_row = $row, len(list_filter(
        sources, lambda s: s.file = $file and s.sheet is not distinct from $sheet and s.row = $row
    )) > 0)
),
uses as (
    select term_id, class_id, year, includes from term_factors join factors using (factor_id) join terms using (term_id)
    where list_contains($factors::varchar[], factor_id)
),
shares as (
    select table_name, position, coalesce(fsum(amount) filter (is_asked) / nullif(fsum(amount), 0), 1) as share
    from (select *, file = $file and sheet is not distinct from $sheet and row = $row as is_asked from added_rows)
    group by all having bool_or(is_asked)
    union all
    select table_name, position, area_ha / size / amount from sample_shares
    join (
        select sample, cohort, count(*) as size from sample_plots group by all
        having bool_or(file = $file and sheet is not distinct from $sheet and list_contains("rows", $row))
    ) using (sample, cohort)
    join (from activity_rows where amount > 0) using (table_name, stratum, year)
),
reached as (
    from (
        select term_id, class_id, year, category, flux, gas, mass_t * coalesce(share, 1) as mass_t, notation_key, 1 as row_count
        from ledger left join shares using (table_name, position)
        where $file is not null and (
            (file = $file and sheet is not distinct from $sheet and row = $row) or share is not null
            or (table_name, stratum) in (
                select (table_name, stratum) from land_strata where file = $file and sheet is not distinct from $sheet and row = $row
            )
            or (filled is not null and (table_name, position) in (select (table_name, position) from from_fills))
        )
        union all by name
        select term_id, year, category, flux, gas, mass_t, notation_key, 1 as row_count from ledger semi join (
            from model_values
            where len(list_filter(sources, lambda s: s.file = $file and $row between s.row and coalesce(s.last_row, s.row))) > 0
        ) using (table_name, position, flux)
        where part is null
        union all by name
        select term_id, year, category, flux, gas, mass_t, notation_key, row_count from terms
        where term_id in (select term_id from uses)
            -- A flux that the factor includes is IE because of it.
            or (notation_key = 'IE' and exists (
                from uses where (uses.class_id, uses.year) = (terms.class_id, terms.year) and contains(includes, terms.flux)
            ))
        union all by name
        select year, category, gas, notation_key from category_keys where file = $file and row = $row
    )
    where $year is null or year = $year
)
