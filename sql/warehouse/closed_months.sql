-- One row per closed month, participant and charge type: what the close booked. These never change.
select * exclude (run_id) from stored.closed_months()
