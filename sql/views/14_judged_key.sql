-- The assessed categories that each row of qualitative_criteria.csv names, by their own code or one within or above them.
create view judged_key as
with known as (select distinct assessed, category, gas from estimates where not memo),
in_crt as (select crt_category, crt_code(spelling(ancestor)) as code from crt_tree),
-- Where the CRT's categories are reported, a code that only the IPCC has still names those that it falls in.
named_in_crt as (
    from in_crt
    union
    select crt_category, code(ancestor) from usual_crt_categories join category_tree using (category)
    where code(ancestor) not in (select code from in_crt)
)
select distinct known.assessed as category, known.gas, reason, _row as row
from qualitative_criteria as given
join known on gas_code(known.gas) = gas_code(coalesce(given.gas, known.gas))
left join category_tree on category_tree.category = known.assessed
left join named_in_crt on named_in_crt.crt_category = known.category
where spelling(given.category) = spelling(known.category) or case
    when (select report_categories = 'crt' from settings) then crt_code(leading_code(given.category)) = named_in_crt.code
    else code(given.category) in (code(known.category), code(ancestor))
end;
