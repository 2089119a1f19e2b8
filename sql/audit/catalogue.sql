-- All that a run's database defines. It calls no function by its bare name, as a macro there could take that name.
select kind, name, schema_name, part, definition, comment from (
    select 'database' as kind, database_name as name, null as schema_name, null as part, null as definition, comment,
        database_name
    from system.main.duckdb_databases()
    union all select 'schema', schema_name, null, null, null, comment, database_name from system.main.duckdb_schemas()
    union all select 'table', table_name, schema_name, null, null, comment, database_name from system.main.duckdb_tables()
    union all select 'view', view_name, schema_name, null, sql, null, database_name from system.main.duckdb_views()
    union all select 'table', view_name, schema_name, 'a view', null, comment, database_name from system.main.duckdb_views()
    union all select 'table', table_name, schema_name, column_name, data_type, comment, database_name
    from system.main.duckdb_columns()
    union all select 'macro', function_name, schema_name, parameters::varchar, macro_definition, comment, database_name
    from system.main.duckdb_functions() where not internal
    union all select 'type', type_name, schema_name, null, labels::varchar, comment, database_name
    from system.main.duckdb_types() where not internal
    union all select 'index', index_name, schema_name, null, sql, comment, database_name from system.main.duckdb_indexes()
    union all select 'sequence', sequence_name, schema_name, null, sql, comment, database_name
    from system.main.duckdb_sequences()
)
where database_name = 'inventory'
order by all
