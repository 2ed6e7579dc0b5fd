select * from (values (1, 'basic'), (2, 'plus'), (3, 'plus')) as plans(id, name)
