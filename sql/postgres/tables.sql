-- Each table and view under its schema's name, and also without it where the search path finds it.
select name, format('%I.%I', nspname, relname), pg_class.oid::bigint
from pg_class join pg_namespace on pg_namespace.oid = relnamespace,
lateral (select nspname || '.' || relname as name union all select relname where pg_table_is_visible(pg_class.oid)) as names
where relkind in ('r', 'p', 'v', 'm', 'f') and nspname not in ('pg_catalog', 'information_schema')
order by name
