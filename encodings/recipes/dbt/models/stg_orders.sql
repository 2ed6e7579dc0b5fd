select id as order_id, state as status from {{ ref('raw_orders') }}
