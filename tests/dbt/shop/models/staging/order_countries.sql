select o.id, c.country
from {{ ref('raw_orders') }} as o left join {{ ref('raw_customers') }} as c on c.id = o.customer_id
where o.status = 'paid'
