{# The classes of a time scale are numbered from 0. Positions and borders are in ticks, ends in years. #}

{# The class that a position lies in: -1 below the first border, n from the last on. #}
{% macro class_of(scale, position) -%}
    {%- if scale.step -%}
        case
            when {{ position }} < {{ scale.first }} then -1
            else least({{ quotient(position ~ ' - (' ~ scale.first ~ ')', scale.step) }}, {{ scale.closed }})
        end
    {%- else -%}
        {{ search_borders(scale.borders, position, -1, scale.closed) }}
    {%- endif -%}
{%- endmacro %}

{# The class of a position among uneven borders, by a binary search from `low` to `high`. #}
{% macro search_borders(borders, position, low, high) -%}
    {%- if low == high -%}
        {{ low }}
    {%- else -%}
        {%- set middle = (low + high + 1) // 2 -%}
        case when {{ position }} < {{ borders[middle] }}
            then {{ search_borders(borders, position, low, middle - 1) }}
            else {{ search_borders(borders, position, middle, high) }}
        end
    {%- endif -%}
{%- endmacro %}

{# The class that a left end in a table lies in, where 0.0833 stands for the border at 1/12. #}
{% macro class_of_left_end(scale, years) -%}
    {{ class_of(scale, years_to_ticks(years ~ ' + ' ~ scale.rounding)) }}
{%- endmacro %}

{# The class of the study's grid that holds a class of the finer grid that persons are tabulated on. #}
{% macro whole_class(scale, fine_class) -%}
    {{ '(' ~ element(scale.whole_classes, fine_class) ~ ')' if scale.whole_classes else fine_class }}
{%- endmacro %}

{# The lower border of a class. Null where the scale has none. #}
{% macro border(scale, class) -%}
    {%- if scale.step -%}
        case when {{ class }} between 0 and {{ scale.closed }}
            then {{ scale.first }} + cast({{ class }} as bigint) * {{ scale.step }}
        end
    {%- else -%}
        {{ element(scale.borders, class) }}
    {%- endif -%}
{%- endmacro %}

{# The upper border of a class. Null where the scale has none. #}
{% macro next_border(scale, class) -%}
    {{ border(scale, '(' ~ class ~ ' + 1)') }}
{%- endmacro %}

{# The ticks from a position up to the next border, or to the next edge where time runs in slots. #}
{% macro ticks_before_border(scale, position) -%}
    {%- set slot = var('pyepi').slot -%}
    {%- if slot -%}
        ({{ steps_above_zero(slot) | int * slot + scale.first }} - ({{ position }})) % {{ slot }}
    {%- else -%}
        {{ next_border(scale, class_of(scale, position ~ ' - 1')) }} - ({{ position }})
    {%- endif -%}
{%- endmacro %}

{# The ticks up to a position from the last border, or from the last edge where time runs in slots. #}
{% macro ticks_past_border(scale, position) -%}
    {%- set slot = var('pyepi').slot -%}
    {%- if slot -%}
        ({{ steps_above_zero(slot) | int * slot - scale.first }} + ({{ position }})) % {{ slot }}
    {%- else -%}
        {{ position }} - {{ border(scale, class_of(scale, position)) }}
    {%- endif -%}
{%- endmacro %}

{# The left end of a class, as the study wrote it. Null outside the grid. DuckDB only. #}
{% macro left_end(scale, class) -%}
    case when {{ class }} between 0 and {{ scale.classes - 1 }} then
        {%- if scale.step %}
        {{ ticks_to_years(border(scale, class)) }}
        {%- else %}
        list_extract(cast('{{ scale.left_ends }}' as double[]), {{ class }} + 1)
        {%- endif %}
    end
{%- endmacro %}

{# The left end on each scale under its alias, of the class in the column `<prefix><alias>`. DuckDB only. #}
{% macro left_ends(scales, prefix, from_fine_classes=false) -%}
    {%- for scale in scales -%}
        {%- set class = prefix ~ scale.alias -%}
        {{ left_end(scale, whole_class(scale, class) if from_fine_classes else class) }} as {{ scale.alias }}
        {{- ', ' if not loop.last }}
    {%- endfor -%}
{%- endmacro %}

{# The right end of a class. Infinite for an open class. DuckDB only. #}
{% macro right_end(scale, class) -%}
    coalesce({{ ticks_to_years(next_border(scale, class)) }}, cast('inf' as double))
{%- endmacro %}

{# A relation of the classes between borders in years: `class` from 1, `left_end` and `right_end`. #}
{% macro classes_between(borders) -%}
    (
        select
            row_number() over (order by left_end) as class,
            left_end,
            lead(left_end) over (order by left_end) as right_end
        from unnest(cast('[{{ borders | join(", ") }}]' as double[])) as borders (left_end)
        qualify right_end is not null
    )
{%- endmacro %}
