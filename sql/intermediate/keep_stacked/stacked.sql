{%- set windows = var('pyepi').persons.clean_windows %}

with

split as (

    {{ person_rows(ref('int_split_spells'), var('pyepi').columns, with_windows=true) }}

),

ways_out as (

    select distinct from_state, to_state from {{ ref('events') }}

)

select
    split.* {{ 'exclude (' ~ aliases(windows) ~ ')' if windows }} replace (ways_out.to_state as to_state),
    (split.to_state is not distinct from ways_out.to_state)::integer as events
from split
inner join ways_out
    on
        split.from_state = ways_out.from_state
        {%- for window in windows %}
        and not (split.{{ window.alias }} and ways_out.to_state = {{ literal(window.name) }})
        {%- endfor %}
