{# Whether a row's code makes it this event, and not one that is listed earlier. #}
{% macro matches(event) -%}
    ({{ has_code(event.filter) if event.filter else 'true' }}
    {%- for earlier in event.unless %} and not {{ has_code(earlier) }}{% endfor -%})
{%- endmacro %}

{% macro has_code(filter) -%}
    coalesce(
        {%- if filter.codes %}
        {{ filter.column }} in (
            {%- for code in filter.codes %}{{ literal(code) }}{{ ', ' if not loop.last }}{% endfor -%}
        ) or
        {%- endif %}
        {%- for prefix in filter.prefixes %}
        left({{ filter.column }}, {{ prefix | length }}) = {{ literal(prefix) }} or
        {%- endfor %}
        false, false
    )
{%- endmacro %}
