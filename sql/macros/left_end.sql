{# The left end of a class, in years. Null outside the grid. DuckDB only. #}
{% macro left_end(scale, class) -%}
    case when {{ class }} between 0 and {{ scale.classes - 1 }} then
        {%- if scale.step %}
        {{ ticks_to_years(border(scale, class)) }}
        {%- else %}
        list_extract(cast('{{ scale.left_ends }}' as double[]), {{ class }} + 1)
        {%- endif %}
    end
{%- endmacro %}
