-- For a run that is older than add_up.
create temporary table added_rows (
    table_name varchar, position bigint, file varchar, sheet varchar, row bigint, amount double, is_first boolean
);
