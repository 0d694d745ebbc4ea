{# The aliases of the time scales and covariates that a section's `per` lists, each with a comma. #}
{% macro per(section, as_named=false) -%}
    {%- set plan = var('pyepi') -%}
    {%- for name in section.per -%}
        {%- set column = (plan.columns + plan.covariates) | selectattr('name', 'eq', name) | list -%}
        {{ named(column) if as_named else aliases(column) }}
    {%- endfor -%}
{%- endmacro %}
