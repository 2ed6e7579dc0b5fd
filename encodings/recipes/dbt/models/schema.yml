version: 2
models:
  - name: stg_orders
    columns:
      - name: order_id
        data_tests: [unique]
      - name: status
        data_tests:
          - accepted_values: {values: [new, paid], config: {severity: warn}}
