-- Each year, category and gas that a method could fill and no row does. Tables show these as NE.
create view empty_cells as
with years as (select unnest(range(first_year, last_year + 1))::integer as year from settings),
in_scope as (select distinct unnest(categories) as category, gas from fluxes)
select year, category, gas
from years, in_scope
-- A parent's own code is only for land of unknown origin, which need not exist.
where category not in (select parent from categories where parent is not null)
except
select year, category, gas from terms;
