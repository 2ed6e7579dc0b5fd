{{ config(severity='warn') }}
select * from {{ ref('orders') }} where status = 'new' and total > 10
