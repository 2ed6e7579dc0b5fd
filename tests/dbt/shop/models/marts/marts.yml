version: 2
models:
  - name: customers
    columns:
      - name: id
        data_tests: [unique, dbt_utils.at_least_one]
      - name: email
        data_tests:
          - unique: {config: {where: "active and email not like '%@test.%'"}}
  - name: orders
    data_tests:
      - dbt_utils.expression_is_true: {expression: "shipped >= placed"}
      - dbt_utils.expression_is_true: {name: shipped_within_a_month, expression: "shipped <= placed + 31"}
      - unique: {column_name: "id || '-' || status"}
    columns:
      - name: id
        data_tests: [unique, not_null]
      - name: customer_id
        data_tests:
          - relationships: {to: "ref('customers')", field: id}
          - dbt_utils.relationships_where:
              {to: "ref('customers')", field: id, from_condition: "status = 'paid'", to_condition: active}
          - not_null: {config: {error_if: ">5"}}
      - name: status
        data_tests:
          - accepted_values: {values: [new, paid]}
          - dbt_utils.not_accepted_values: {values: [test]}
      - name: total
        data_tests:
          - dbt_utils.accepted_range: {min_value: 0, max_value: "{{ var('largest_order') }}", inclusive: false}
      - name: plan_id
        data_tests:
          - relationships: {to: "ref('plans', v=1)", field: id}
          - relationships: {to: "ref('plans')", field: id}
  - name: payments
    data_tests:
      - dbt_utils.unique_combination_of_columns: {combination_of_columns: [order_id, method]}
    columns:
      - name: order_id
        data_tests:
          - relationships: {to: "ref('orders')", field: id}
      - name: amount
        data_tests:
          - dbt_utils.expression_is_true: {expression: "<> 0"}
          - at_most: {limit_value: 40}
  - name: prices
    data_tests:
      - dbt_utils.mutually_exclusive_ranges: {lower_bound_column: since, upper_bound_column: until, partition_by: plan_id}
      - dbt_utils.mutually_exclusive_ranges:
          name: prices_leave_gaps
          lower_bound_column: since
          upper_bound_column: "coalesce(until, date '9999-12-31')"
          partition_by: plan_id
          gaps: required
  - name: plans
    latest_version: 2
    columns:
      - name: name
        data_tests: [unique]
    versions:
      - v: 1
      - v: 2
        columns:
          - include: all
          - name: price
            data_tests:
              - not_null: {config: {severity: warn}}
  - name: methods
    config: {contract: {enforced: true}}
    constraints:
      - {type: primary_key, columns: [code]}
    columns:
      - {name: code, data_type: varchar}
      - name: fee
        data_type: integer
        constraints: [{type: not_null}, {type: check, expression: "fee between 0 and 5"}]
  - name: retired
    config: {enabled: false}
    columns:
      - {name: id, data_tests: [unique]}
