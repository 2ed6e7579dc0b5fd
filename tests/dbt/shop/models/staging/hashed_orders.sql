select id, hash(id) as bucket from {{ ref('raw_orders') }}
