select * from (values (1, 'basic', 10), (2, 'plus', null)) as plans(id, name, price)
