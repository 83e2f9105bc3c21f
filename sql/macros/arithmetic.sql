-- Exact arithmetic. DuckDB's `/` and `avg` give binary floats, so no rule uses them.
-- The warehouse holds these too, so they and its views avoid `if`, which DuckDB 1.5 cannot read back.

-- x+ in the rules. Unlike greatest(x, 0), it lets a missing value stay missing.
create macro positive_part(x) as case when x < 0 then 0 else x end;

-- A product in 128 bits. A plain one overflows at 1e11.
create macro times(a, b) as (a + 0::decimal(19, 0)) * b;

-- Fails with the message. Unlike `error`, it lets a later column of the same select use this one's name.
create macro refused(message) as message::integer;

-- A power of ten that makes every value of x's type a whole number. It is worked out once, when a query is planned.
create macro whole_scale(x) as
('10' || repeat('0', ('0' || rtrim(split_part(typeof(x), ',', 2), ')'))::integer))::hugeint;

-- n / d as a whole number of 1 / per_unit, rounded half away from zero. It counts whole halves of a unit, and dropping
-- the numerator's fraction cannot change that count. The cast rounds, so with 0.5 taken off it drops the fraction, at
-- half the cost of `floor`.
create macro rounded_units(n, d, per_unit) as case
    when typeof(n) in ('DOUBLE', 'FLOAT') or typeof(d) in ('DOUBLE', 'FLOAT')
        then refused('A binary float cannot be rounded exactly. Write r2(a, b) for a / b, or cast it to a decimal.')
    when (n < 0) <> (d < 0) then -1 else 1
end * (
    ((times(abs(n), 2 * per_unit * whole_scale(d)) - 0.5)::hugeint // times(abs(d), whole_scale(d))::hugeint + 1) // 2
);

-- n / d, rounded to 2, 3 or 4 decimals. Apart from sharing out, these are the only places where a rule rounds.
create macro r2(n, d := 1) as (rounded_units(n, d, 100) * 0.01)::decimal(18, 2);

create macro r3(n, d := 1) as (rounded_units(n, d, 1000) * 0.001)::decimal(14, 3);

create macro r4(n, d := 1) as (rounded_units(n, d, 10000) * 0.0001)::decimal(14, 4);

-- For the totals that are published, so that a share worked out from them stays within a cent.
create macro r6(n, d := 1) as (rounded_units(n, d, 1000000::bigint) * 0.000001)::decimal(15, 6);

-- MW at a price. A price that is missing leaves the value missing, unless there are no MW to price.
create macro valued(mw, price) as case when mw = 0 then 0 else times(mw, price) end;
