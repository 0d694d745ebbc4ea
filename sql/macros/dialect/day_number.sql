{# Days since 1970-01-01. #}
{% macro day_number(date) -%}
    {{ adapter.dispatch('day_number')(date) }}
{%- endmacro %}

{% macro duckdb__day_number(date) -%}
    ({{ date }} - date '1970-01-01')
{%- endmacro %}

{% macro spark__day_number(date) -%}
    cast(unix_date({{ date }}) as bigint)
{%- endmacro %}
