{# A user's name as an identifier. #}
{% macro quoted(name) -%}
    {{ adapter.dispatch('quoted', 'pyepi')(name) }}
{%- endmacro %}

{% macro default__quoted(name) -%}
    "{{ name | replace('"', '""') }}"
{%- endmacro %}

{% macro spark__quoted(name) -%}
    `{{ name | replace('`', '``') }}`
{%- endmacro %}
