{# A number that tells the rows of a relation apart. #}
{% macro row_key() -%}
    {{ adapter.dispatch('row_key')() }}
{%- endmacro %}

{% macro duckdb__row_key() -%}
    row_number() over ()
{%- endmacro %}

{% macro spark__row_key() -%}
    monotonically_increasing_id() + 1
{%- endmacro %}
