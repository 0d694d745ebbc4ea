{# One of a list of integers, counted from 0. Null outside the list. #}
{% macro element(integers, index) -%}
    case when {{ index }} between 0 and {{ integers | length - 1 }}
        then {{ adapter.dispatch('element')(integers, index) }}
    end
{%- endmacro %}

{% macro duckdb__element(integers, index) -%}
    list_extract(cast([{{ integers | join(', ') }}] as bigint[]), {{ index }} + 1)
{%- endmacro %}

{% macro spark__element(integers, index) -%}
    get(array({{ integers | join('L, ') }}L), cast({{ index }} as int))
{%- endmacro %}
