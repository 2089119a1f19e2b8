-- The assessed categories that each row of qualitative_criteria.csv names, by their own code or one within or above them.
create view judged_key as
with known as (select distinct assessed, category, gas from estimates where not memo)
select distinct known.assessed as category, known.gas, reason, _row as row
from qualitative_criteria as given
join known on gas_code(known.gas) = gas_code(coalesce(given.gas, known.gas))
left join category_tree on category_tree.category = known.assessed
where spelling(given.category) = spelling(known.category) or if(
    (select report_categories = 'crt' from settings),
    crt_code(leading_code(given.category)) in (select crt_code(spelling(ancestor)) from crt_tree where crt_category = known.category),
    code(given.category) in (code(known.category), code(ancestor))
);
