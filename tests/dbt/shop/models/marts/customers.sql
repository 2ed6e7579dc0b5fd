select customer_id as id, email, active from {{ ref('stg_customers') }}
