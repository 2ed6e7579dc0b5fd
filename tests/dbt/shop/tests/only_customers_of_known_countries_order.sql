select o.id
from {{ ref('orders') }} as o
join {{ ref('stg_customers') }} as c using (customer_id)
where c.country = 'XX'
