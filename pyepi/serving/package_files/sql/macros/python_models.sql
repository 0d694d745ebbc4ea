{# A Python model checks pyepi's version before its imports, which another version may lack. #}
{% macro create_table_as(temporary, relation, code, language='sql') -%}
{%- if language == 'python' -%}
from pyepi.serving.package import require_version

require_version("{{ var('pyepi').version }}")
{% endif -%}
{{ dbt.create_table_as(temporary, relation, code, language, **kwargs) }}
{%- endmacro %}

{# dbt puts this after a Python model, whose inputs it knows by the names that `ref` gave them. #}
{% macro py_script_comment() %}
import functools

ref = functools.partial(ref, "{{ model.package_name }}")
{% endmacro %}
