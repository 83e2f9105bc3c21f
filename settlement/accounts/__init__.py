"""What follows an invoice: payments, payouts, interest, exposure, cancelling, and closing a month."""
