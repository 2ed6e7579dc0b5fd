select * from {{ ref('raw_prices') }}
