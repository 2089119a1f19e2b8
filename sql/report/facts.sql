-- Each fact with all that derives it, the most needed first.
with ranked as (
    select
        fact_id, like_id, term_id,
        (year not in (coalesce(base_year, first_year), last_year), -year, measure = 'mass', -coalesce(abs(value * coalesce(facts.gwp, 1)), -1), fact_id) as need
    from facts join fact_likes using (fact_id), (select base_year, first_year, last_year from settings)
    where year in $years and like_id in (select fact_id from like_placements) order by need limit $most
),
needed as materialized (select fact_id, like_id, term_id, row_number() over (order by need) as need from ranked),
uses as (
    select term_id, list([factor_id, "offset"::varchar, scale::varchar] order by position) as uses
    from term_factors semi join needed using (term_id) group by term_id
),
words as (
    select
        class_id, string_agg(column_name || '=' || word, ', ' order by position) filter (not assumed) as given,
        string_agg(column_name || '=' || word, ', ' order by position) filter (assumed) as assumed
    from class_words group by class_id
)
select
    facts.year, value, terms.quantity, facts.class_id, like_id, uses, given, assumed, terms.share_reason,
    {
        'measure': measure, 'category': facts.category, 'gas': facts.gas, 'flux': facts.flux, 'about': description,
        'name': part, 'equation': equation, 'guidance': guidance, 'tier': tier, 'constant': constant_label,
        'quantity': quantities.quantity_name, 'base': base.quantity_name, 'unit': base.unit, 'formula': base.formula,
        'table': facts.table_name,
        'key': facts.notation_key, 'reason': coalesce(terms.reason, facts.reason),
        'includedIn': coalesce(terms.included_in, facts.included_in),
        'place': if(measure = 'key', file || ' row ' || row, null)
    } as recipe,
    if(measure = 'transition', format('{} row {}: {}', file, row, replace(previous_land_use || ' to ' || land_use, '_', ' ')), null) as place
from (from facts semi join needed using (fact_id) where year in $years) as facts join (select fact_id, like_id, need from needed) using (fact_id)
left join (from terms semi join needed using (term_id)) as terms using (term_id)
left join uses using (term_id)
left join words on words.class_id = facts.class_id
left join fluxes on (fluxes.table_name, fluxes.flux, fluxes.gas) = (facts.table_name, facts.flux, facts.gas)
left join quantities on quantities.table_name = facts.table_name
    and quantities.quantity_name = coalesce(terms.quantity_name, facts.quantity_name)
-- The quantity as the rows give it, before any formula is multiplied into it.
left join quantities as base on base.table_name = facts.table_name and base.quantity_name = split_part(quantities.quantity_name, $times, 1)
order by need
