{#
    A data test over pairs of a mart and the prefix of its interval columns. The estimate need not
    lie inside: it is the value at the fitted coefficients, and the limits are percentiles of draws.
#}
{% macro intervals_are_ordered(intervals) -%}
    {%- for mart, prefix in intervals %}
    select '{{ mart }} has intervals that lack a limit or end below their start.' as message
    from {{ ref(mart) }}
    where
        ({{ prefix }}ci_lower is null) != ({{ prefix }}ci_upper is null)
        or {{ prefix }}ci_lower > {{ prefix }}ci_upper
        or isnan({{ prefix }}ci_lower)
        or isnan({{ prefix }}ci_upper)
    having count(*) > 0
    {{ 'union all' if not loop.last }}
    {%- endfor %}
{%- endmacro %}
