select
    _file as file, _sheet as sheet, _row as row, 'category' as "column", 'qualitative_criteria' as "table",
    format(
        '"{}" is no category of this inventory or of other_estimates{}, so it cannot be marked as key.',
        category, if(gas is null, '', ' with ' || gas)
    ) as message
from qualitative_criteria
where _row not in (select row from judged_key)
