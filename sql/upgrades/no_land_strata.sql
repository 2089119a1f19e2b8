-- For a run that is older than maps and samples.
create temporary table land_strata (
    table_name varchar, stratum varchar, origin varchar, position integer, layer varchar, code varchar, name varchar,
    file varchar, sheet varchar, row bigint
);
