{# In a select list: one row for each integer from `first` to `last`, which is not below it. #}
{% macro each_integer(first, last) -%}
    {{ adapter.dispatch('each_integer')(first, last) }}
{%- endmacro %}

{% macro duckdb__each_integer(first, last) -%}
    unnest(generate_series({{ first }}, {{ last }}))
{%- endmacro %}

{% macro spark__each_integer(first, last) -%}
    explode(sequence(cast({{ first }} as bigint), cast({{ last }} as bigint)))
{%- endmacro %}
