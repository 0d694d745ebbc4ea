select
    format('{}: {:,} cells of the study ', {{ literal(var('pyepi').tables.reference.label) }}, count(*))
    || case split_part(fault, ':', 1)
        when 'uncovered' then format(
            'lie outside its classes of {0}. Narrow `lexis.{0}`, or let the last class go on '
            || 'with `extend: [{0}]`.',
            split_part(fault, ':', 2)
        )
        when 'crosses' then format(
            'reach past the end of one of its classes of {0}. Give `lexis.{0}` the borders of the '
            || 'table, or let the last class go on with `extend: [{0}]`.',
            split_part(fault, ':', 2)
        )
        when 'no_row' then 'have no row in it. Check that both spell the strata alike (`recode`).'
        when 'several_rows' then 'match several of its rows. Choose among them with `by` or `where`.'
        else 'match a row whose rate is missing, unreadable or negative.'
    end as message
from {{ ref('int_expected_cells') }}
where fault is not null and from_state != {{ literal(var('pyepi').pooled) }}
group by fault
