-- The statements that the question is about.
select * from their_statements
where is_compared
