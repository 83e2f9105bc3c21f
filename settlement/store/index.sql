-- The index of the log's records, in SQLite's dialect. Dates are ISO text, and lists are JSON.
create table records (event integer primary key, record blob);

-- `folder` is where the event's documents go, if it has any. A Review that `dismisses` a day voids its earlier runs.
create table events (
    event integer primary key, kind, sha256, recorded_at, recorded_by, job, summary, run_id, folder,
    is_declaration, dismisses, cancels
);
create index events_by_kind on events (kind);
create index events_that_declare on events (event) where is_declaration;
create index events_that_dismiss on events (dismisses) where dismisses is not null;
create index events_that_cancel on events (cancels) where cancels is not null;

create table runs (
    event integer primary key, operating_day, outcome, version, stage, as_of, parameter_set, sql_sha256,
    built_in_sha256, package_version, failed_checks, accepted_checks, reason, rulebook
);
create index runs_by_day on runs (operating_day);

-- Most days share their parameters, so each set is kept once.
create table parameter_sets (parameter_set integer primary key, parameters unique);

-- `content_sha256` is that of the sheet or archive member, if the source is one.
create table sources (event, position, source_id, feed, file, sha256, content_sha256, kept_as, row_count);
create index sources_by_event on sources (event);
create index sources_by_feed on sources (feed, event);
create index sources_by_content on sources (content_sha256, feed, event, position);

-- The Parquet files. One that patches another names it in `base_path`. `layout` stands for a file's table and columns.
create table files (
    event, position, layout, operating_day, path, base_layout, base_path,
    primary key (event, position)
) without rowid;
create table layouts (layout integer primary key, name, columns, unique (name, columns));

-- The files of ingests again, by feed, and each day on which one has rows.
create table feed_files (event, position, feed, operating_day, first_day, last_day, first_key, last_key);
create index feed_files_by_day on feed_files (feed, operating_day, event);
create table feed_days (event, position, feed, day, primary key (event, position, day)) without rowid;

create table invoices (
    event, invoice_number integer, participant, invoice_date, due_date, total, documents, cancels integer
);
create index credit_notes on invoices (cancels) where cancels is not null;
create table billed_runs (event, run, primary key (run, event)) without rowid;
create table documents (event, file_name);
