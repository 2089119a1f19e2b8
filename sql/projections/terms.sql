-- The terms of the future rows, each with what `explain` says of it. A quantity is described without its formulas.
with used as (
    select term_id, list(struct_pack(
        parameter, value, unit, reference, applies_to, multiplier, "offset", scale, conversion, method_unit, notation_key,
        lower, upper, national, evidence, file, row, formula
    ) order by position) as factors
    from term_factors join factors using (factor_id) group by term_id
)
select
    term_id, year, category, crt_category, flux, gas, part, equation, guidance, tier, quantities.formula as quantity_formula,
    unit as quantity_unit, constant_label, rate, terms.notation_key, reason, included_in, coalesce(used.factors, []) as factors
from terms join fluxes using (table_name, flux, gas)
join quantities on (quantities.table_name, quantities.quantity_name) = (terms.table_name, split_part(terms.quantity_name, $times, 1))
left join used using (term_id)
order by term_id
