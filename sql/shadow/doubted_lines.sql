-- The compared lines that differ by more than the tolerance, and by more than their `slack`.
select weighed_lines.* from weighed_lines
cross join asked
where not is_carried and why_not is null and abs(difference) > greatest(tolerance, slack)
