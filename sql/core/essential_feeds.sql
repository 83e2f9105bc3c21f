-- One row per feed that the day needs because of what else it holds. For the checks. A market may override this.
select null::text as feed
where false
