select * from (values ('card', 1), ('cash', 0)) as methods(code, fee)
