-- Each fact with all that derives it, the most needed first.
with needed as (
    select fact_id, term_id, row_number() over (
        order by
            year not in (coalesce(base_year, first_year), last_year), year desc, measure = 'mass',
            abs(value * coalesce(gwp_of_gas, 1)) desc, fact_id
    ) as need
    from (select * rename (gwp as gwp_of_gas) from facts semi join placements using (fact_id)), settings qualify need <= $most
),
places as (
    select fact_id, list([table_id, line, "column", scale::varchar, as_key] order by table_id, line, "column") as places
    from (select distinct * from placements semi join needed using (fact_id)) group by fact_id
),
uses as (
    select term_id, list([factor_id, "offset"::varchar, scale::varchar] order by position) as uses
    from term_factors semi join needed using (term_id) group by term_id
),
words as (
    select class_id, string_agg(column_name || '=' || word || if(assumed, ' (assumed)', ''), ', ' order by position) as words
    from class_words group by class_id
)
select
    facts.year, value, terms.quantity, facts.class_id, places, uses, words,
    {
        'measure': measure, 'category': facts.category, 'gas': facts.gas, 'flux': facts.flux, 'about': description,
        'name': part, 'equation': equation, 'guidance': guidance, 'tier': tier, 'constant': constant_label,
        'quantity': quantities.quantity_name, 'unit': unit, 'formula': formula, 'table': facts.table_name,
        'key': facts.notation_key, 'reason': coalesce(terms.reason, facts.reason),
        'includedIn': coalesce(terms.included_in, facts.included_in),
        'place': if(measure = 'key', file || ' row ' || row, null)
    } as recipe,
    if(measure = 'transition', format('{} row {}: {} to {}', file, row, previous_land_use, land_use), null) as place
from facts join (select fact_id, need from needed) using (fact_id) join places using (fact_id)
left join terms using (term_id) left join uses using (term_id)
left join words on words.class_id = facts.class_id
left join fluxes on (fluxes.table_name, fluxes.flux, fluxes.gas) = (facts.table_name, facts.flux, facts.gas)
left join quantities on quantities.table_name = facts.table_name
    and quantities.quantity_name = coalesce(terms.quantity_name, facts.quantity_name)
order by need
