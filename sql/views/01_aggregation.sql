-- The one rule for adding terms. A cell is a number or its keys, never a zero in place of a key.

-- Ordered, so that the sum is the same on any number of threads; adding zero turns -0 into 0.
create macro total(mass) as sum(mass order by mass) + 0::double;

create macro keys_if_no_number(mass, key) as
    case when count(mass) = 0 then string_agg(distinct key, ',' order by key) end;

-- NE and C stand for emissions that the number leaves out. NO, NA and IE leave nothing out.
create macro keys_left_out(mass, key) as
    case when count(mass) > 0 then
        string_agg(distinct key, ',' order by key) filter (where key in ('NE', 'C'))
    end;
