{# Before `over`: the last value in the window that is not null. #}
{% macro latest(value) -%}
    {{ adapter.dispatch('latest')(value) }}
{%- endmacro %}

{% macro duckdb__latest(value) -%}
    last_value({{ value }} ignore nulls)
{%- endmacro %}

{% macro spark__latest(value) -%}
    last({{ value }}, true)
{%- endmacro %}
