-- A table's columns, each with the type beneath any domain, and whether it is in the primary key.
with recursive columns as (
    select attnum, attname, atttypid as type from pg_attribute where attrelid = {table} and attnum > 0 and not attisdropped
    union all
    select attnum, attname, typbasetype from columns join pg_type on pg_type.oid = type where typtype = 'd'
)
select attname::text, typname::text, exists (select from pg_index where indrelid = {table} and indisprimary and attnum = any (indkey))
from columns join pg_type on pg_type.oid = type where typtype <> 'd' order by attnum
