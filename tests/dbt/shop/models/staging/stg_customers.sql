with source as (select * from {{ source('shop', 'customers') }}),

renamed as (
    select id as customer_id, lower(mail) as email, country, active, md5(mail) as fingerprint
    from source
    where not deleted
)

select * from renamed
