packages:
  - local: packages/dbt_utils
