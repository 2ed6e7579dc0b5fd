version: 2
sources:
  - name: shop
    schema: main_raw
    tables:
      - name: customers
        identifier: raw_customers
        columns:
          - name: id
            data_tests: [unique, not_null]
          - name: mail
            data_tests:
              - not_null: {config: {where: active}}
              - not_null: {name: mail_is_given, config: {severity: warn}}
models:
  - name: stg_customers
    columns:
      - name: email
        data_tests: [unique, dbt_utils.not_empty_string]
      - name: country
        data_tests:
          - accepted_values: {values: [DE, FR]}
      - name: active
        data_tests:
          - accepted_values: {values: ["true", "false"], quote: false}
  - name: paid_orders
    columns:
      - name: shipped
        data_tests: [not_null]
      - name: customer_id
        data_tests:
          - relationships: {to: "ref('stg_customers')", field: customer_id}
  - name: order_countries
    columns:
      - name: country
        data_tests: [not_null]
  - name: all_customers
    columns:
      - name: id
        data_tests: [unique]
  - name: hashed_orders
    columns:
      - name: bucket
        data_tests: [unique]
