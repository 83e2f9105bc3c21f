"""Looking after a whole store: open items, approvals, audits and backups."""
