-- A file that no version has read is named for another day. Senders also name files for the day of export, so this
-- warns. The rows that it replaces are doubtful corrections.
select
    feed,
    feed as subject,
    concat(feed, ' has rows from a file that is named for ', min(misdated_as)) as witness,
    false as is_gross,
    false as is_doubt,
    min(misdated_as)::text as identity,
    arg_min(source_id, line) as source_id,
    min(line) as line
from todays_values
inner join misdated_files using (source_id)
group by feed
