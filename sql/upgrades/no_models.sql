-- For a run that is older than the reading of models' outputs.
create temporary table model_values (
    table_name varchar, position bigint, flux varchar, working varchar,
    sources struct(file varchar, row bigint, last_row bigint, sheet varchar)[]
);
