-- Refunds are negative, but an order's total is not.
select order_id, sum(amount) as paid
from {{ ref('payments') }}
group by 1
having paid < 0
