{# `ci_lower` and `ci_upper` of a probability, by Wald on the scale of log(-log p). #}
{% macro log_log_limits(probability, variance) -%}
    {%- for name, sign in [('ci_lower', '-'), ('ci_upper', '+')] %}
    case when {{ probability }} > 0 and {{ probability }} < 1 - 1e-12 then
        power({{ probability }}, exp(
            {{ sign }}{{ literal(var('pyepi').z) }} * sqrt(greatest({{ variance }}, 0))
            / ({{ probability }} * ln({{ probability }}))
        ))
    end as {{ name }}{{ ',' if not loop.last }}
    {%- endfor %}
{%- endmacro %}
