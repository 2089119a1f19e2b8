-- For a run that is older than maps and samples.
create temporary table land_strata (
    table_name varchar, stratum varchar, origin varchar, position integer, layer varchar, code varchar, name varchar,
    file varchar, sheet varchar, row bigint
);
create temporary table sample_plots (
    sample varchar, cohort bigint, unit varchar, stratum varchar, stratum_ha double, surveys varchar,
    file varchar, sheet varchar, "rows" bigint[]
);
create temporary table sample_shares (
    sample varchar, cohort bigint, table_name varchar, stratum varchar, year integer, area_ha double
);
