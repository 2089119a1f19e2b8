select
    _file as file, _sheet as sheet, _row as row, 'category' as "column", 'qualitative_criteria' as "table",
    format(
        'Neither this inventory nor other_estimates has a category "{}"{}, so it cannot be marked as a key category.',
        category, if(gas is null, '', ' with ' || gas)
    ) as message
from qualitative_criteria
where _row not in (select row from judged_key)
