-- Every reporting table is a set of lines, and a placing of facts in their cells. A line's cell adds up the facts placed
-- in it and beneath it. Each later file lays out one table; contracts/layouts.toml has its columns.

create macro line_of(category) as
    case when category in (select parent from categories) then category || '-unknown' else category end;

-- The keys of whole categories, each class's main amount, any further area that it has, and the rows of the land matrix.
create table other_facts as
with gathered as (
    select 'key' as measure, *, if(category like '3B%', category, null) as land from category_keys
    union all by name
    select
        case
            when area_of in ('organic_soil', 'other_soil') then 'soil_area'
            when area_of is not null then area_of || '_area'
            else quantity_name || '_amount'
        end as measure,
        quantity as value, * exclude (quantity, area_of)
    from class_amounts
    union all by name
    select quantity_name as measure, * from (
        select table_name, class_id, year, quantity_name, total(quantity) as value from row_quantities
        where quantity_name in ('soil_area', 'fire_area') and quantity is not null group by all
    ) join (select * exclude (quantity_name, quantity, notation_key, area_of) from class_amounts) using (table_name, class_id, year)
    union all by name
    select
        'transition' as measure, year, area_ha as value, _key as notation_key, "from" as previous_land_use, "to" as land_use,
        _file as file, _sheet as sheet, _row as row, _filled is not null as filled
    from land_matrix
)
select
    (select count(*) from terms)
        + row_number() over (order by year, measure, class_id, category, gas, previous_land_use, land_use) as fact_id, *
from gathered order by fact_id;

-- Those and the terms.
create view facts as
with classes as (select * exclude (quantity_name, quantity, notation_key, filled, area_of) from class_amounts),
gathered as (
    select
        term_id::bigint as fact_id, 'mass' as measure, year, category, gas, flux, pool, carbon_pool, crt_category, mass_t as value, notation_key,
        filled_rows > 0 as filled, term_id, classes.* exclude (year)
    from terms join fluxes using (table_name, flux, gas) join classes using (table_name, class_id, year)
    union all by name
    from other_facts
)
select
    * replace (filled is true as filled), line_of(gathered.category) as line, line_of(gathered.land) as land_line,
    table_name is not distinct from 'modelled_parcels' as is_modelled
from gathered left join (select gas, gwp from gwp) using (gas);

-- A national factor for each stratum makes thousands of classes that every table places alike. So like facts are placed
-- as one, under the first one's number. Their `class_id` stands for all classes with the same land and the same fluxes.
create temporary table gathered_facts as
with alike as (
    select
        class_id, year,
        min(class_id) over (
            partition by year, table_name, land, soil, water, kind, land_use, previous_land_use, in_land_area, fluxes
        ) as like_class
    from class_amounts
    left join (select class_id, year, bit_xor(distinct hash(category, flux, gas)) as fluxes from terms group by all) using (class_id, year)
)
select
    year, measure, like_class as class_id, table_name, category, gas, gwp, flux, crt_category, notation_key, line, file, carbon_pool,
    land, land_line, soil, water, kind, land_use, previous_land_use, in_land_area, is_modelled, sign(value) as sign,
    if(like_class is null, fact_id, null) as only_fact,
    min(fact_id) as fact_id, list(fact_id) as members, total(value) as value, bool_or(filled) as filled
from facts left join alike using (class_id, year) group by all;

create temporary view like_facts as select * exclude (sign, only_fact, members) from gathered_facts;

create table fact_likes as select unnest(members) as fact_id, fact_id as like_id from gathered_facts order by all;

-- `optional` lines are shown only if some year has a row there. `blank` columns do not apply to the line.
create table table_lines (
    table_id varchar, line varchar, parent varchar, code varchar, title varchar, position double,
    optional boolean default false, outside boolean default false, blank varchar[] default []
);

-- `as_key` shows a fact as that key, as where its number is in another table. `counted_in` then says where it is.
create table like_placements (
    table_id varchar, fact_id bigint, line varchar not null, "column" varchar not null, scale double default 1, as_key varchar,
    counted_in varchar, key_reason varchar
);

create temporary macro lines_under(root) as table
    select
        line, if(line = root, null, parent) as parent, if(line like '%-unknown', '', line) as code, title, position,
        not list_has_any(members, (select flatten(list(categories)) from fluxes where scope <> 'not requested')) as outside
    from lines where members[1] in (select category from category_tree where ancestor = root);

create temporary view land_uses as
    select category as land, title, position, lower(replace(title, ' ', '_')) as name from categories where parent = '3B';

-- What a table of emissions shows.
create temporary view emitted as from like_facts where measure in ('mass', 'key');

-- What burns, and the area that it burns on. Vegetation that is burnt in clearing is a prescribed fire.
create temporary view burnt as
    select * replace (coalesce(kind, 'prescribed') as kind), table_name = 'organic_soil_fires' as is_of_soil
    from like_facts where crt_category = '4(IV)' or measure = 'fire_area';

-- A class's amount beside each of its terms, for the activity data of a figure.
create temporary view amounts_behind as
    select amounts.fact_id, amounts.measure, terms.is_modelled, terms.category, terms.crt_category, terms.gas, terms.land, terms.soil, terms.kind
    from like_facts as amounts join like_facts as terms using (class_id, year)
    where terms.measure = 'mass' and amounts.measure <> 'mass';
