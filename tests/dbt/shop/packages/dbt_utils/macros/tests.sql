{% test unique_combination_of_columns(model, combination_of_columns) %}
select {{ combination_of_columns | join(', ') }} from {{ model }} group by all having count(*) >= 2
{% endtest %}

{% test expression_is_true(model, expression, column_name='') %}
from {{ model }} where ({{ column_name or '' }} {{ expression }}) is false
{% endtest %}

{% test accepted_range(model, column_name, min_value='null', max_value='null', inclusive=true) %}
{% set equal = '' if inclusive else '=' %}
from {{ model }} where {{ column_name }} <{{ equal }} {{ min_value }} or {{ column_name }} >{{ equal }} {{ max_value }}
{% endtest %}

{% test not_empty_string(model, column_name) %}
from {{ model }} where length(trim({{ column_name }})) = 0
{% endtest %}

{% test not_accepted_values(model, column_name, values) %}
from {{ model }} where list_contains({{ values }}, {{ column_name }})
{% endtest %}

{% test relationships_where(model, column_name, to, field, from_condition='true', to_condition='true') %}
select {{ column_name }} from {{ model }} where {{ column_name }} is not null and {{ from_condition }}
except select {{ field }} from {{ to }} where {{ to_condition }}
{% endtest %}

{% test mutually_exclusive_ranges(model, lower_bound_column, upper_bound_column, partition_by, gaps='allowed') %}
{% set sign = {'allowed': '>', 'required': '>=', 'not_allowed': '<>'}[gaps] %}
from {{ model }}
qualify ({{ lower_bound_column }} < {{ upper_bound_column }}) is not true
  or {{ upper_bound_column }} {{ sign }} lead({{ lower_bound_column }})
    over (partition by {{ partition_by }} order by {{ lower_bound_column }}, {{ upper_bound_column }})
{% endtest %}

{% test at_least_one(model, column_name) %}
select 1 from {{ model }} having count({{ column_name }}) = 0
{% endtest %}
