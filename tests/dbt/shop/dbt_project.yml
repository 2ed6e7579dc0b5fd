name: shop
version: "1.0"
profile: shop
flags:
  send_anonymous_usage_stats: false
vars:
  largest_order: 1000
models:
  shop:
    staging: {+materialized: view, +schema: staging}
    marts: {+materialized: table, +schema: marts}
seeds:
  shop:
    +schema: raw
