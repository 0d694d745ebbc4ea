{%- if target.type != 'duckdb' %}
{{ exceptions.raise_compiler_error('A pyepi package needs dbt-duckdb.') }}
{%- endif %}

-- Python models read the study from here, and where to leave their warnings.
select
    {{ literal(var('pyepi').document) }} as document,
    {{ literal(ref('warnings') | string) }} as warnings_table
