-- Each activity row joined to its class's terms. Never written out: it has several rows for each input row.
create view ledger as
select
    terms.year, terms.category, terms.flux, terms.gas,
    source_rows.quantity * terms.rate + 0::double as mass_t,
    source_rows.quantity * terms.rate * gwp.gwp + 0::double as co2e_t,
    terms.notation_key,
    case when terms.notation_key is not null then coalesce(terms.reason, source_rows.reason) end as reason,
    case when terms.notation_key = 'IE' then coalesce(terms.included_in, source_rows.included_in) end
        as included_in,
    source_rows.stratum, source_rows.file, source_rows.sheet, source_rows.row, source_rows.source,
    source_rows.filled,
    terms.subcategory, terms.part, terms.equation, terms.tier, terms.quantity_name, source_rows.quantity, terms.rate,
    terms.term_id, terms.class_id, terms.table_name, source_rows.position
from row_quantities as source_rows
join terms using (table_name, class_id, year, quantity_name)
left join gwp using (gas);
