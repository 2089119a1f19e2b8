-- Shows a run of format 1 as format 2, without changing it. Nothing in it was filled.
create temporary view ledger as select *, null::varchar as filled from inventory.ledger;
create temporary view cells as select *, false as filled from inventory.cells;
create temporary table fills (
    table_name varchar, position bigint, "column" varchar, value double, working varchar, reason varchar,
    is_new_row boolean, request_row bigint,
    sources struct(file varchar, sheet varchar, row bigint, year integer, value double)[]
);
